test_that("estimates can be simulated from, with their labels", {
  simulated <- bcdm_simulate("hcdm", coef(fit), trials = 200, seed = test_seed(), scale = c(0, 100), step = 1)
  expect_identical(simulated$condition, rep(coef(fit)$condition, each = 200))
  means <- tapply(simulated$rating, simulated$condition, mean, na.rm = TRUE)
  expect_true(all(diff(means) > 0))
})

test_that("set.seed() fixes simulations, and no decision is NA", {
  parameters <- list(l = 0, phi = 1, a = c(1, 100), z1 = 0, z2 = 0, ter = 0.3)
  first <- withr::with_seed(1, bcdm_simulate("hcdm", parameters, trials = c(3, 2)))
  expect_identical(withr::with_seed(1, bcdm_simulate("hcdm", parameters, trials = c(3, 2))), first)
  expect_identical(is.na(first$rt) & !is.nan(first$rt), rep(c(FALSE, TRUE), c(3, 2)))
  expect_error(bcdm_simulate("hcdm", list(l = 1:2, a = 1:4)), "one length")
})

test_that("simulate() gives data sets of the real size, by the seed", {
  replicates <- simulate(fit, nsim = 2, seed = 1)
  expect_true(all(table(replicates[c("participant", "condition", "replicate")]) == 50))
  expect_identical(simulate(fit, nsim = 2, seed = 1), replicates)
  expect_false(identical(simulate(fit, nsim = 2, seed = 2)$rt, replicates$rt))
})

test_that("validation follows the design", {
  recovery <- bcdm_validate("hcdm", trials = c(20, 30), points = 11, people = 8, draws = 50, seed = 1)
  expect_match(recovery$design, "2 x 20-30 trials.*11 points")
  a <- recovery$estimates[recovery$estimates$parameter == "a", ]
  expect_equal(summary(recovery)$r[summary(recovery)$parameter == "a"], cor(a$truth, a$mean))
  expect_identical(sum(bcdm_validate("comparison", people = 6)$confusion$people), 6L)
})
