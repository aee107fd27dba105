test_that("emmeans gives the population's means, pairs and trends", {
  grid <- emmeans::emmeans(population, ~group, parameter = "caution")
  expect_equal(summary(grid)$emmean, bcdm_means(population, "a", "group")$median)
  expect_equal(summary(pairs(grid))$estimate, -bcdm_contrasts(population, "a", "group")$median)
  overall <- emmeans::emmeans(population, ~1, parameter = "ter")
  expect_equal(summary(overall)$emmean, bcdm_means(population, "ter")$median, tolerance = 1e-4)

  by_default <- summary(emmeans::emmeans(population, ~ cue | size, at = list(size = c(2, 12), cue = "early")))
  error <- words_error * sqrt(2 + ((c(2, 12) - mean(words$size)) / sd(words$size))^2)
  expect_close(by_default$emmean, 100 / pi * (1.4 + 0.05 * c(2, 12)), error, within = 6.4)
  trend <- summary(emmeans::emtrends(population, ~1, var = "size", parameter = "location"))
  expect_equal(trend$size.trend, bcdm_slope(population, "location", "size")$median, tolerance = 0.05)
  expect_error(emmeans::emmeans(fit, ~condition), "bcdm_multilevel")
})

test_that("broom's tables say what the summaries say", {
  effects <- broom::tidy(population, effects = "fixed", conf.level = 0.9)
  expect_equal(effects$conf.low, subset(summary(population, level = 0.9), kind == "effect")$lower)
  expect_equal(broom::tidy(fit, parameters = "a")$estimate, bcdm_people(fit)$a)
  expect_identical(broom::glance(fit)$nobs, 300L)
  glanced <- as.list(broom::glance(population)[c("participants", "draws", "converged")])
  expect_identical(glanced, list(participants = 6L, draws = 200L, converged = FALSE))
})

test_that("posterior, bayesplot and bayestestR take the draws", {
  draws <- posterior::as_draws_df(population, variable = "b_a_groupcontrol")
  own <- subset(summary(population, parameters = "caution"), term == "groupcontrol")
  by_chain <- posterior::extract_variable_matrix(draws, "b_a_groupcontrol")
  expect_equal(posterior::rhat(by_chain), own$r_hat, tolerance = 0.01)
  expect_equal(bayestestR::describe_posterior(draws, test = "pd")$Median, own$median)
  expect_identical(posterior::variables(posterior::as_draws_df(fit, variable = "a")), c("a[p01]", "a[p02]"))
  expect_identical(colnames(as.matrix(fit, "p02", variable = "^z", regex = TRUE)), c("z1[p02]", "z2[p02]"))
  expect_equal(bayesplot::mcmc_intervals_data(population, "b_a_groupcontrol")$m, own$median)
  expect_s3_class(bayesplot::mcmc_trace(fit, "a[p01]"), "ggplot")
  expect_error(posterior::as_draws_df(fit, variable = "b"), "no `variable` 'b'")
})

test_that("fixef, ranef and confint are laid out as in brms", {
  own <- subset(summary(population, level = 0.8), term == "size" & parameter == "phi")
  expected <- c(Estimate = own$mean, Est.Error = own$sd, Q10 = own$lower, Q90 = own$upper)
  expect_equal(fixef(population, probs = c(0.1, 0.9))["phi_size", ], expected)
  expect_equal(confint(population, "b_phi_size", 0.8)[1, ], c("10 %" = own$lower, "90 %" = own$upper))
  effects <- ranef(population)
  expect_equal(unname(effects$word[, "Q2.5", "phi_Intercept"]), bcdm_deviations(population, "word")$lower)
  people <- subset(bcdm_deviations(population), parameter == "a")
  expect_equal(effects$participant[, "Estimate", "a_Intercept"], stats::setNames(people$mean, 1:6))
  expect_error(fixef(fit), "bcdm_multilevel")
})

test_that("fitted values and residuals follow the user's rows", {
  set.seed(test_seed())
  data <- study[sample(nrow(study)), ]
  data$rt[2] <- NA
  own <- quick_fit(data)
  expected <- fitted(own)
  expect_identical(expected$row, c(1L, 3:300))
  expect_equal(expected[c("rt", "rating")] + residuals(own)[c("rt", "rating")], data[-2, 3:4], ignore_attr = TRUE)
  cell_means <- stats::ave(data$rating[-2], data$participant[-2], data$condition[-2])
  # Over seeds they differ by 0.011, with an SD of 0.001.
  expect_equal(expected$rating, cell_means, tolerance = 0.04)
  expect_identical(nobs(own), 299L)
  # The true locations give 0.72, and their estimates stray from that with an SD of about 0.04.
  expect_gt(stats::cor(fitted(population)$rating, words$size), 0.5)
})

test_that("update() changes what it is told to, and loo_compare() ranks the fits", {
  expect_identical(coef(update(fit, model = "bddm", draws = 50)), coef(quick_fit(model = "bddm")))
  first <- bcdm_fit(study, "hcdm", rating, rt, participant, scale = c(0, 100), draws = 20)
  later <- update(first, newdata = study[1:99, ])
  expect_identical(c(nobs(later), later$draws), c(99L, 20L))

  blind <- quietly(update(population, phi ~ . - cue - size, draws = 50, max_draws = 50))
  expect_true(all(c("phi ~ 1 + (1 | participant) + (1 | word)", "a ~ group + (1 | participant)") %in% blind$formulas))
  table <- quietly(loo::loo_compare(blind, population))
  expect_identical(rownames(table), c("population", "blind"))
  expect_warning(people <- bcdm_compare_loo(blind, population), "LOO cannot see that the fits differ in size")
  expect_equal(table[2, "elpd_diff"], sum(people$difference), tolerance = 0.1)
  expect_error(update(population, speed ~ . + size), "Write it out")
})
