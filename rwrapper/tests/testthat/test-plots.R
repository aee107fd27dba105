test_that("a fit's plots draw", {
  expect_draws(plot(fit))
  expect_draws(plot(fit, parameters = "a"))
  expect_draws(plot(fit, type = "participants", parameters = c("l", "a")))
  expect_draws(pp_check(fit))
  expect_draws(pp_check(fit, type = "rt", ndraws = 2))
  expect_error(plot(fit, parameters = "kappa"), "must be among")
})

test_that("the histogram counts every rating, the ends too", {
  data <- study
  data$rating[1:2] <- c(0, 100)
  plot <- pp_check(quick_fit(data), type = "rating", participant = "p01", ndraws = 2)
  expect_equal(sum(ggplot2::layer_data(plot, 1)$count), 150)
  expect_equal(sum(ggplot2::layer_data(plot, 2)$count), 300)
  expect_equal(sum(ggplot2::layer_data(pp_check(fit, type = "rt", ndraws = 1), 1)$count), 300)
})

test_that("pp_check() works both ways with bayesplot", {
  expect_identical(bayesplot::pp_check(fit)$data, pp_check(fit)$data)
  y <- c(1, 2, 4)
  theirs <- pp_check(y, rbind(y, y + 1), fun = function(y, yrep) sum(yrep))
  expect_identical(theirs, 17)
})
