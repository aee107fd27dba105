test_that("diagnostics have a row for each participant", {
  diagnostics <- bcdm_diagnostics(fit)
  expect_identical(diagnostics$participant, c("p01", "p02"))
  expect_identical(diagnostics$flagged, nzchar(diagnostics$reasons))
  expect_identical(diagnostics$r_hat, c(NA_real_, NA_real_))
  expect_gt(bcdm_diagnostics(sampled)$ess, 0)
})

test_that("the check's tables hold the observed quantiles, and give the GOF", {
  check <- bcdm_check(fit)
  expect_identical(predict(fit), check$quantiles)
  rt <- subset(check$quantiles, measure == "rt" & participant == "p02")
  own <- study$rt[study$participant == "p02" & study$condition == "neutral"]
  expect_equal(rt$observed[rt$condition == "neutral"], unname(quantile(own, c(0.1, 0.3, 0.5, 0.7, 0.9))))
  expect_equal(summary(check)$gof_rt[2], sum(abs(rt$observed - rt$predicted)))
  delta <- bcdm_delta_gof(fit, quick_fit(model = "bddm"))
  expect_equal(delta$delta_gof, delta$gof_bddm - summary(check)$gof_total)
  expect_error(predict(fit, newdata = study), "need a multilevel fit")
})

test_that("the loo package finds our Pareto k where the chains' dependence sets the tail's length", {
  long <- quietly(bcdm_fit(one_person, "bddm", draws = 2000, seed = test_seed(), method = "mcmc"))
  k <- bcdm_loo(long, pointwise = TRUE)$pareto_k
  expect_equal(quietly(loo::loo(long))$diagnostics$pareto_k, k, tolerance = 1e-3)
  # Without the chains, the largest gap is 0.09 to 0.45 over seeds.
  expect_gt(max(abs(quietly(loo::loo(bcdm_log_lik(long)))$diagnostics$pareto_k - k)), 0.01)
})

test_that("the loo package agrees with Python's LOO", {
  theirs <- quietly(loo::loo(sampled))
  expect_s3_class(theirs, "psis_loo")
  expect_identical(dim(bcdm_log_lik(sampled)), c(400L, 150L))
  ours <- bcdm_loo(sampled, pointwise = TRUE)
  expect_equal(theirs$pointwise[, "elpd_loo"], ours$elpd, tolerance = 1e-4)
  expect_equal(theirs$diagnostics$pareto_k, ours$pareto_k, tolerance = 1e-3)
  expect_identical(bcdm_log_lik(fit, "p02"), bcdm_log_lik(fit)[, 151:300])
})

test_that("LOO compares fits of the same trials only, and warns of amortized draws each time", {
  amortized <- bcdm_fit(one_person, "bddm", draws = 100)
  expect_warning(both <- bcdm_compare_loo(sampled, amortized), "`method = \"auto\"`", class = "bcdm_data_warning")
  expect_warning(second <- bcdm_loo(amortized), class = "bcdm_data_warning")
  expect_equal(both$difference, bcdm_loo(sampled)$elpd - second$elpd)
  expect_error(bcdm_compare_loo(sampled, fit), "differ in their trials")
  people <- lapply(c("p01", "p02"), function(id) quietly(loo::loo(fit, participant = id)))
  expect_warning(loo::loo_compare(people), "same y variable")
})

test_that("the comparison is its members' mean, and follows the prior odds", {
  comparison <- bcdm_compare(trials)
  members <- as.data.frame(comparison, members = TRUE)
  expect_equal(summary(comparison)$p_hcdm, as.vector(tapply(members$p_hcdm, members$participant, mean)))
  expect_true(all(summary(bcdm_compare(trials, prior_odds = 0.01))$p_hcdm < summary(comparison)$p_hcdm))
})

test_that("the report is written once, and its fits are bcdm_fit()'s", {
  out <- withr::local_tempdir()
  analysis <- quietly(bcdm_report(trials, out, draws = 200, seed = test_seed(), method = "amortized"))
  expect_match(readLines(analysis$report, warn = FALSE), "p02", all = FALSE)
  expect_identical(coef(analysis$fits$hcdm), coef(fit))
  expect_s3_class(analysis$comparison, "bcdm_comparison")
  expect_error(bcdm_report(trials, out), "`overwrite = TRUE`", class = "bcdm_input_error")
})
