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

test_that("panels come in the order asked, in words, with the means' t intervals", {
  plot <- plot(fit, parameters = c("caution", "location"), level = 0.9)
  expect_identical(as.character(ggplot2::ggplot_build(plot)$layout$layout$parameter), c("a", "location"))
  expect_false("shared" %in% plot$data$condition)
  means <- ggplot2::layer_data(plot, length(plot$layers))
  expected <- stats::t.test(bcdm_people(fit)$a, conf.level = 0.9)$conf.int
  expect_equal(unlist(means[means$PANEL == 1, c("ymin", "ymax")]), expected, ignore_attr = TRUE)
  expect_identical(parameter_title(c("ter", "anchor_50")), c("Non-decision time (s)", "Anchored at 50 (share)"))
})

test_that("flagged people are marked", {
  mixed <- quietly(quick_fit(bcdm_example[bcdm_example$participant %in% c("p01", "p20"), ]))
  people <- bcdm_people(mixed)
  expect_identical(people$flagged, c(FALSE, TRUE))
  marks <- ggplot2::layer_data(plot(mixed, parameters = "a"), 3)
  expect_equal(marks$y[marks$shape == 4], people$a[[2]])
})

test_that("the diagrams show the fitted process", {
  cells <- coef(fit, participant = "p01")
  aims <- ggplot2::layer_data(plot(fit, "diagram", participant = "p01"), 2)
  expect_equal(100 * atan2(aims$yend, -aims$xend) / pi, cells$location)
  expect_equal(sqrt(aims$xend^2 + aims$yend^2), cells$a)
  bddm <- quick_fit(model = "bddm")
  curves <- ggplot2::layer_data(plot(bddm, "diagram", participant = "p01"), 2)
  areas <- tapply(curves$y, curves$group, sum) / 100
  expect_equal(as.vector(areas), coef(bddm, participant = "p01")$h, tolerance = 0.02)
  for (each in list(fit, bddm, population)) expect_draws(plot(each, type = "diagram"))
})

test_that("effects and checks draw", {
  expect_equal(plot(population, "caution")$data$mean, bcdm_means(population, "a", "group")$mean)
  expect_draws(plot(population))
  expect_draws(plot(population, c("location", "phi"), by = "size", within = "cue"))
  expect_draws(plot(population, type = "participants", parameters = "a", participant = 1:2))
  expect_draws(pp_check(population, type = "rating", ndraws = 2))
  expect_draws(plot(bcdm_check(population, 10, by = "size")))
  expect_error(plot(bcdm_check(fit, 10), "session"), "needs trials with an `order`")
})
