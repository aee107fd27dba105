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

study <- bcdm_example[bcdm_example$participant %in% c("p01", "p02"), ]

load_study <- function(data = study, ..., condition = "condition") {
  bcdm_trials(data, "rating", "rt", "participant", condition, scale = c(0, 100), ...)
}

quick_fit <- function(data = study, model = "hcdm", seed = test_seed()) {
  bcdm_fit(load_study(data), model, draws = 50, seed = seed)
}

# Whether a short chain converges, or a Pareto k is high, depends on the networks; these tests do not.
quietly <- suppressWarnings

delayedAssign("trials", load_study())
delayedAssign("fit", bcdm_fit(trials, "hcdm", draws = 200, seed = test_seed()))
delayedAssign("one_person", load_study(study[study$participant == "p01", ]))
delayedAssign("sampled", quietly(bcdm_fit(one_person, "hcdm", draws = 400, seed = test_seed(), method = "mcmc")))

# The early cue adds 0.4 to phi and each unit of size 0.05. Patients have twice the caution.
delayedAssign("words", local({
  design <- expand.grid(word = letters[1:6], cue = c("late", "early"), participant = 1:6, round = 1:3)
  design$group <- factor(ifelse(design$participant %% 2 == 0, "patient", "control"), c("patient", "control"))
  design$size <- c(1, 2, 3, 5, 8, 13)[design$word]
  truth <- data.frame(
    l = 4, phi = 1 + 0.4 * (design$cue == "early") + 0.05 * design$size, a = ifelse(design$group == "control", 3, 6),
    z1 = 0, z2 = 0.2, ter = 0.4
  )
  cbind(design, bcdm_simulate("hcdm", truth, 1, test_seed(), c(0, 100), step = 1)[c("rt", "rating")])
}))

# The standard error of the mean rating in `words`. A rating's SD is 100 / (pi * sqrt(l * a)), or about 8.
words_error <- 8 / sqrt(216)

fit_words <- function(..., data = words) {
  bcdm_multilevel(
    data, "hcdm", ...,
    rating = "rating", rt = "rt", participant = "participant", condition = "cue", scale = c(0, 100),
    priors = list(z1 = 0, a = list(sd = 0.1)), chains = 2, draws = 100, max_draws = 100, seed = test_seed()
  )
}

delayedAssign("population", quietly(fit_words(direction ~ cue + size + (1 | word), caution ~ group)))

in_new_session <- function(code, ..., env = character()) {
  callr::r(code, list(...), env = c(callr::rcmd_safe_env(), env))
}

no_python_chosen <- function(home) {
  c(RETICULATE_PYTHON = "", RETICULATE_PYTHON_ENV = "", VIRTUAL_ENV = "", R_USER_DATA_DIR = home)
}

expect_draws <- function(plot) {
  testthat::expect_s3_class(plot, "ggplot")
  withr::local_pdf(NULL)
  testthat::expect_no_warning(ggplot2::ggplotGrob(plot))
}
