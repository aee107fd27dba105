test_that("formulas on a data frame give effects with the user's own labels", {
  set.seed(1)
  design <- expand.grid(word = letters[1:6], cue = c("late", "early"), participant = 1:6)
  design$group <- factor(ifelse(design$participant %% 2 == 0, "patient", "control"), c("patient", "control"))
  design$size <- c(1, 2, 3, 5, 8, 13)[design$word]
  truth <- data.frame(
    l = 4, phi = 1 + 0.4 * (design$cue == "early") + 0.05 * design$size, a = ifelse(design$group == "control", 3, 6),
    z1 = 0, z2 = 0.2, ter = 0.4
  )
  data <- cbind(design, bcdm_simulate("hcdm", truth, 1, 1, c(0, 100), step = 1)[c("rt", "rating")])
  fit <- function(...) {
    bcdm_multilevel(
      data, "hcdm", ...,
      rating = "rating", rt = "rt", participant = "participant", condition = "cue", scale = c(0, 100),
      priors = list(z1 = 0, a = list(sd = 0.1)), chains = 1, draws = 150, max_draws = 150, seed = 1
    )
  }
  expect_warning(study <- fit(direction ~ cue + size + (1 | word), caution ~ group), "did not converge")

  expect_equal(bcdm_means(study, "a", by = "group")$group, factor(c("patient", "control"), c("patient", "control")))
  contrast <- bcdm_contrasts(study, "location", by = "cue")
  expect_equal(contrast$contrast, "early - late")
  expect_equal(contrast$mean, 40 / pi, tolerance = 0.4)
  expect_equal(bcdm_slope(study, "location", "size")$mean, 5 / pi, tolerance = 0.4)
  expect_equal(levels(bcdm_items(study)$word), letters[1:6])
  expect_true(all(c("groupcontrol", "(Intercept) | word") %in% summary(study)$term))
  expect_equal(nrow(as.data.frame(study)), 150)
  expect_equal(nrow(bcdm_check(study, 10, by = "group")$by), 4)
  expect_equal(bcdm_loo(study)$participant, 1:6)
  expect_output(print(study), "a ~ group + (1 | participant)", fixed = TRUE)

  expect_error(fit(caution ~ grup), "did you mean 'group'", class = "bcdm_input_error")
  expect_error(fit(caution ~ stop(group)), "never runs code")
})

test_that("covariates keep their types", {
  data <- transform(bcdm_example[1:300, ], day = as.Date("2025-03-01") + (participant == "p02"), age = c(NA, 31.5))
  trials <- as.data.frame(bcdm_trials(data, "rating", "rt", "participant", scale = c(0, 100), covariates = c("day", "age")))
  expect_equal(unique(trials$day), as.Date(c("2025-03-01", "2025-03-02")))
  expect_equal(sum(is.na(trials$age)), 150)
})
