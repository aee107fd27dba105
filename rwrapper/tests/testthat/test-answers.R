# The controls are at sites A and B, and the patients at C and D. Draws from the prior serve to test the tables.
delayedAssign("sited", transform(words, site = factor(c("C", "A", "D", "B", "C", "A")[participant])))

from_prior <- function(..., data = sited) {
  bcdm_multilevel(
    data, "hcdm", ...,
    rating = "rating", rt = "rt", participant = "participant", condition = "cue", scale = c(0, 100),
    anchors = NULL, priors = list(z2 = 0.2), chains = 1, draws = 30, seed = 1, prior_only = TRUE
  )
}

delayedAssign("nested", from_prior(direction ~ cue, caution ~ group / site, z1 ~ cue))

test_that("emmeans names its parameter, gives the direction on the scale, and refuses unknown arguments", {
  expect_output(print(pairs(emmeans::emmeans(nested, ~cue))), "for location")
  expect_output(print(pairs(emmeans::emmeans(nested, ~group, parameter = "caution"))), "for caution")
  direction <- summary(emmeans::emmeans(nested, ~cue, parameter = "direction", level = 0.9))
  expect_equal(direction$emmean, bcdm_means(nested, "location", "cue")$median)
  expect_error(emmeans::emmeans(nested, ~group, parameters = "caution"), "Did you mean `parameter`")
  expect_error(emmeans::emmeans(nested, ~group, dpar = "caution"), "as `parameter`")
  expect_error(emmeans::emmeans(nested, ~group, parameter = "cuation"), "Did you mean 'caution'")
  expect_error(broom::glance(nested, level = 0.9), "no argument `level`")
  expect_error(as.data.frame(nested, parameters = "a"), "no argument `parameters`")
})

test_that("emmeans sees nesting and empty cells as we do", {
  groups <- summary(emmeans::emmeans(nested, ~group, parameter = "a", weights = "proportional"))
  expect_equal(groups$emmean, bcdm_means(nested, "a", "group")$median, tolerance = 0.05)
  sites <- summary(emmeans::emmeans(nested, ~site, parameter = "a"))
  expect_equal(sites$emmean[order(sites$site)], bcdm_means(nested, "a", "site")$median)

  gapped <- quietly(from_prior(caution ~ word * group, data = subset(sited, word != "a" | group == "control")))
  expect_identical(is.na(summary(emmeans::emmeans(gapped, ~group))$emmean), c(TRUE, FALSE))
  expect_warning(means <- bcdm_means(gapped, "a", "group"), "cannot estimate a for 'patient'")
  expect_identical(is.na(means$mean), c(TRUE, FALSE))
  expect_error(bcdm_contrasts(gapped, "a", "group"), "a / patient", class = "bcdm_input_error")
  expect_draws(plot(gapped))
})

test_that("update() keeps the completed participant term, and ranef() has a table for each grouping", {
  wider <- update(nested, direction ~ . + (1 | participant:cue))
  expect_true("phi ~ cue + (1 + cue | participant) + (1 | participant:cue)" %in% wider$formulas)
  effects <- ranef(wider)
  cells <- bcdm_deviations(wider, "participant:cue")
  expected <- subset(cells, participant == 2 & cue == "early" & parameter == "phi")$mean
  expect_equal(effects$`participant:cue`["2:early", "Estimate", "phi_Intercept"], expected)
  expect_identical(dim(effects$`participant:cue`), c(12L, 4L, 3L))
  expect_false(any(grepl("factor", dimnames(effects$participant)[[3]])))
})

test_that("another model takes the formulas and priors that it can", {
  expect_warning(other <- update(nested, model = "bddm"), "'z1 ~ cue' and the prior of z2")
  expect_true("a ~ group + group:site + (1 | participant)" %in% other$formulas)
})

test_that("a check takes several columns, and validate says what it takes", {
  check <- bcdm_check(nested, 5, by = c(cue, group))
  observed <- stats::aggregate(rating ~ group + cue, sited, mean)
  expect_equal(subset(check$by, measure == "rating")$observed, observed$rating)
  expect_draws(plot(check))
  expect_error(bcdm_validate(nested), "To judge a fit, use bcdm_check")
  expect_error(bcdm_validate("hcdm", peple = 4), "Did you mean `people`")
})

test_that("comparing fits says what LOO cannot see", {
  plain <- update(nested, caution ~ group)
  expect_warning(bcdm_compare_loo(nested, plain), "LOO cannot see that the fits differ in group:site")
  expect_match(capture_warnings(loo::loo_compare(nested, plain)), "LOO cannot see", all = FALSE)
})

test_that("an object of format 2 gets the tables that were wrong in it anew", {
  stored <- readRDS(test_path("fixtures", "sites-of-format-2.rds"))
  caution <- function(table) table$mean[table$parameter == "a"]
  expect_lt(diff(range(caution(stored$contents$estimates))), 1)
  expect_equal(caution(bcdm_participants(stored)), c(2, 2, 4, 4, 2, 2, 4, 4), tolerance = 0.15)
  expect_equal(summary(stored)$mean, stored$contents$summary$mean)
})

test_that("a further habit needs no argument of its own", {
  bcdm_exclusions(trials)
  reticulate::py_run_string("
from pybcdm.models.habits.rounding import OptionalHabit, Rounding
class Coarse(Rounding):
    kind = 'coarse'
")
  withr::defer(reticulate::py_run_string("del OptionalHabit.kinds['coarse']"))
  truth <- list(l = 3, phi = 1, a = 3, z1 = 0, z2 = 0.2, ter = 0.4, round_20 = 1)
  simulated <- bcdm_simulate("hcdm", truth, 30, 1, c(0, 100), coarse = 20)
  expect_true(all(simulated$rating %% 20 == 0))
  expect_true("round_20" %in% summary(from_prior(coarse = 20))$parameter)
  expect_error(bcdm_fit(trials, "hcdm", coarse = 20), "need `method")
})
