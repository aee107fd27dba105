test_that("habits go from a simulation through the fit to its checks", {
  truth <- list(l = 8, phi = 1.2, a = 13, z1 = 0, z2 = 0, ter = 0.4, anchor_50 = 0.2, anchor_exact = 1, practice = 0.1)
  study <- bcdm_simulate("hcdm", truth, 900, test_seed(), c(0, 100), step = 1, anchors = "auto", practice = TRUE)
  trials <- bcdm_trials(study, "rating", "rt", scale = c(0, 100), order = "order")
  expect_setequal(as.data.frame(trials)$order, 1:900)
  fit <- bcdm_fit(trials, "hcdm", method = "mcmc", anchors = "auto", practice = TRUE, priors = "wide")
  expect_output(print(fit), "50 (the middle)", fixed = TRUE)
  found <- summary(fit)[match(c("practice", "anchor_50", "a"), summary(fit)$parameter), ]
  # The true z2 is at an end of its range, and the estimate of a is 1 too low on average over seeds.
  expect_close(found$mean, c(0.1, 0.2, 13 - 1), found$sd, within = c(0.03, 0.08, 6))
  expect_gt(bcdm_loo(fit)$gain, 0)
  expect_equal(nrow(ggplot2::layer_data(pp_check(fit, type = "points"))), 101)
  expect_equal(ggplot2::layer_data(pp_check(fit, type = "session"), 3)$y, bcdm_check(fit)$session$observed)

  expect_warning(bcdm_fit(trials, "hcdm", seed = test_seed()), "`habits = TRUE`", fixed = TRUE)
  narrow <- quietly(bcdm_fit(trials, "hcdm", seed = test_seed(), method = "mcmc", anchors = 50, practice = TRUE))
  expect_equal(subset(summary(narrow), parameter == "a")$bound, "at least")
  expect_equal(unique(ggplot2::layer_data(plot(narrow, parameters = "a"), 3)$shape), 2)
})

test_that("the rows' order serves, and practice needs one", {
  trials <- as.data.frame(bcdm_trials(bcdm_example[1:150, ], "rating", "rt", scale = c(0, 100), order = TRUE))
  expect_equal(trials$rt[order(trials$order)], bcdm_example$rt[1:150])
  expect_error(
    bcdm_fit(bcdm_example[1:150, ], "hcdm", "rating", "rt", scale = c(0, 100), method = "mcmc", practice = TRUE),
    "Give `order` to `bcdm_trials()`",
    fixed = TRUE
  )
})
