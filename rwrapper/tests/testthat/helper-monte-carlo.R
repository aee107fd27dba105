# As in tests/monte_carlo.py: PYBCDM_TEST_SEED moves every seed, and chance fails a check once in 50,000 runs.
test_seed <- function(own = 1) own + 1000 * as.integer(Sys.getenv("PYBCDM_TEST_SEED", "0"))

# Calls without a `seed` take theirs from R's generator.
set.seed(test_seed())

# `error` is a standard error, or the posterior SD where `expected` is a known truth. The tolerance must stay
# `within` the size of a fault that matters, so that a vague estimate cannot pass.
expect_close <- function(found, expected, error, within) {
  tolerance <- stats::qnorm(1e-5 / length(found), lower.tail = FALSE) * error
  testthat::expect_lte(max(tolerance / within), 1)
  testthat::expect_lte(max(abs(found - expected) / tolerance), 1)
}
