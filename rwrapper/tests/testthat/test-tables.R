crossed <- transform(study, half = c("first", "second"), age = 20 + 11 * (participant == "p02"), noise = seq_along(rt))
delayedAssign("designed", bcdm_fit(
  crossed, "hcdm", rating, rt, participant, c(condition, half),
  scale = c(0, 100), covariates = c(age, noise), draws = 50, seed = 1
))

test_that("each person counts once, with their covariates", {
  people <- bcdm_people(designed)
  cells <- coef(designed)
  expect_identical(names(people)[1:4], c("participant", "age", "flagged", "l_negative_first"))
  expect_equal(people$age, c(20, 31))
  expect_equal(people$a, unique(cells$a))
  expect_equal(people$phi_neutral_second, cells$phi[cells$condition == "neutral / second"])
  expect_identical(names(cells), names(coef(fit)))
})

test_that("a condition between people is a column like any group", {
  people <- bcdm_people(quick_fit(transform(study, condition = paste("group", participant))))
  expect_identical(names(people)[1:4], c("participant", "condition", "flagged", "l"))
})

test_that("tables carry the columns of the design", {
  for (table in list(summary(designed, parameters = "l"), as.data.frame(designed), predict(designed, replicates = 5))) {
    expect_identical(paste(table$condition_covariate, "/", table$half), as.character(table$condition))
    expect_equal(table$age, 20 + 11 * (table$participant == "p02"))
    expect_null(table$noise)
  }
  expect_true(all(is.na(summary(designed, parameters = "a")$half)))
})

test_that("intervals at any level are the draws' quantiles", {
  draws <- subset(as.data.frame(fit), participant == "p02" & condition == "neutral")
  table <- subset(summary(fit, 0.5, "p02", parameters = c("speed", "ter")), condition %in% c(NA, "neutral"))
  expect_equal(table$upper, c(stats::quantile(draws$ter, 0.75), stats::quantile(draws$l, 0.75)), ignore_attr = TRUE)
  expect_equal(table$mean, c(mean(draws$ter), mean(draws$l)))
})

test_that("columns go without quotes, and variables that hold their names still count", {
  expected <- as.data.frame(trials)
  rating <- "rating"
  own <- "condition"
  participant <- study$participant
  expect_identical(as.data.frame(bcdm_trials(study, rating, rt, participant, own, c(0, 100))), expected)
  rt <- "time"
  renamed <- transform(study, time = rt, rt = 9)
  expect_identical(as.data.frame(bcdm_trials(renamed, rating, rt, participant, own, c(0, 100))), expected)
})

test_that("a difftime brings its own unit", {
  timed <- transform(study, rt = as.difftime(rt / 60, units = "mins"))
  for (unit in c("s", "ms")) expect_equal(as.data.frame(load_study(timed, rt_unit = unit)), as.data.frame(trials))
})

test_that("`where` takes a condition, and the other rows are exclusions", {
  least <- 30
  chosen <- load_study(where = condition != "neutral" & rating > least)
  expect_identical(bcdm_exclusions(chosen)$row, which(study$condition == "neutral" | study$rating <= 30))
  expect_error(load_study(where = outcome > 0), "cannot be worked out.*outcome", class = "bcdm_data_error")
  expect_error(load_study("study.csv", where = outcome > 0), "For a file")
})

test_that("a covariate whose values all have labels is a factor with those names", {
  coded <- transform(words, group = haven::labelled(as.integer(group), c(ill = 1, well = 2)))
  prior <- update(population, newdata = coded, prior_only = TRUE)
  expect_true("groupwell" %in% summary(prior)$term)
  expect_identical(bcdm_contrasts(prior, "a", "group")$contrast, "well - ill")
  expect_s3_class(bcdm_means(prior, "a", "group")$group, "haven_labelled")
})
