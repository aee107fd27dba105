test_that("explanations are a table that prints its sentences and plots", {
  why <- quietly(bcdm_explanations(population, by = group))
  expect_equal(why$explanation[c(1:3, 9)], c("direction", "speed", "caution", "caution, rivals assumed equal"))
  contrast <- bcdm_contrasts(population, "caution", by = "group")
  expect_equal(as.list(why[3, names(contrast)]), as.list(contrast))
  expect_true(is.na(why$mean[[1]]))
  expect_output(print(why), "does not change direction")
  expect_equal(class(why[1:2, ]), "data.frame")
  expect_draws(plot(why))
  expect_equal(ggplot2::layer_data(plot(why), 2)$x, why$percent[!is.na(why$percent)])
  expect_draws(plot(bcdm_explanations(population, "size")))
  expect_error(bcdm_explanations(population), "Name the column")
})

test_that("the rivals are on unless a call, or the fit that it updates, left them out", {
  has_rivals <- function(study) any(startsWith(study$formulas, "spread ~"))
  expect_true(has_rivals(population))
  without <- update(population, rivals = FALSE, prior_only = TRUE)
  expect_false(has_rivals(without))
  expect_false(has_rivals(update(without, caution ~ 1)))
  without$made_from$options$rivals <- NULL
  expect_false(has_rivals(update(without, caution ~ 1)))
  expect_false(has_rivals(update(population, spread = FALSE, prior_only = TRUE)))
})

test_that("the BDDM's speed is its height", {
  study <- quietly(update(population, speed ~ cue, model = "bddm", prior_only = TRUE))
  expect_equal(quietly(bcdm_contrasts(study, "speed", "cue")), quietly(bcdm_contrasts(study, "height", "cue")))
  expect_equal(plot(study, "speed")$data$mean, bcdm_means(study, "height", "cue")$mean)
  expect_equal(summary(study, parameters = "speed"), summary(study, parameters = "h"))
})

test_that("the start is a number or a column, and travel is counted from it", {
  data <- transform(study, first = seq_along(rt) %% 100)
  first <- 30
  expect_equal(unique(as.data.frame(load_study(data, start = 50))$start), 50)
  expect_equal(unique(as.data.frame(load_study(study, start = first))$start), 30)
  expect_equal(sort(as.data.frame(load_study(data, start = first))$start), sort(data$first))
  expect_error(load_study(data, start = 500), "from 0 to 100", class = "bcdm_data_error")

  times <- function(travel) {
    truth <- data.frame(l = 3, phi = 1, a = 3, z1 = 0, z2 = 0, ter = 0.4, travel = travel)
    bcdm_simulate("hcdm", truth, 20, 1, c(0, 100), travel = TRUE, start = 100)
  }
  expect_equal(times(0.5)$rt - times(0)$rt, 0.5 * (1 - times(0)$rating / 100), tolerance = 1e-6)
})
