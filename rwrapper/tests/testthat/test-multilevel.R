test_that("formulas on a data frame give effects with the user's own labels", {
  study <- population
  expect_match(study$notes, "did not converge", all = FALSE)
  expect_equal(bcdm_means(study, "a", by = "group")$group, factor(c("patient", "control"), c("patient", "control")))
  contrast <- bcdm_contrasts(study, "location", by = cue)
  expect_equal(contrast$contrast, "early - late")
  expect_close(contrast$mean, 40 / pi, 2 * words_error, within = 5)
  expect_close(bcdm_slope(study, "location", "size")$mean, 5 / pi, words_error / sd(words$size), within = 0.6)
  expect_equal(levels(bcdm_items(study)$word), letters[1:6])
  expect_true(all(c("groupcontrol", "(Intercept) | word") %in% summary(study)$term))
  expect_equal(nrow(as.data.frame(study)), 200)
  expect_equal(nrow(bcdm_check(study, 10, by = "group")$by), 4)
  expect_equal(bcdm_loo(study)$participant, 1:6)
  expect_output(print(study), "a ~ group + (1 | participant)", fixed = TRUE)

  expect_error(fit_words(caution ~ grup), "did you mean 'group'", class = "bcdm_input_error")
  expect_error(fit_words(caution ~ stop(group)), "never runs code")
})

test_that("covariates keep their types", {
  data <- transform(bcdm_example[1:300, ], day = as.Date("2025-03-01") + (participant == "p02"), age = c(NA, 31.5))
  trials <- as.data.frame(load_study(data, covariates = c("day", "age")))
  expect_equal(unique(trials$day), as.Date(c("2025-03-01", "2025-03-02")))
  expect_equal(sum(is.na(trials$age)), 150)
})
