delayedAssign("crossed", quietly(fit_words(direction ~ cue * group, caution ~ group + cue + (cue | participant))))

test_that("interactions are those of emmeans", {
  skip_if_not_installed("emmeans")
  for (parameter in c("location", "caution")) {
    ours <- quietly(bcdm_interactions(crossed, parameter, by = c(cue, group)))
    grid <- emmeans::emmeans(crossed, ~ cue * group, parameter = parameter)
    theirs <- summary(emmeans::contrast(grid, interaction = "revpairwise"), point.est = mean)
    expect_equal(ours$mean, theirs$estimate, tolerance = 1e-6)
    expect_equal(ours$contrast, paste0("(", theirs[[1]], ") \u00d7 (", theirs[[2]], ")"))
  }
  expect_warning(bcdm_interactions(crossed, "caution", by = c(cue, group)), "link alone", class = "bcdm_data_warning")
})

test_that("reliability and sensitivity come with the user's labels", {
  table <- bcdm_reliability(crossed, "caution", across = cue)
  expect_equal(as.character(unlist(table[1:2])), c("late", "early"))
  expect_error(bcdm_reliability(crossed, "ter", across = cue), "ter ~ factor", class = "bcdm_input_error")
  other <- quietly(bcdm_sensitivity(crossed, "location", by = cue, prior_sd = 60))
  expect_equal(other$mean[[1]], bcdm_contrasts(crossed, "location", by = cue)$mean)
  expect_equal(other$prior_sd[[2]], 60)
})

test_that("one row compares two fits", {
  people <- quietly(bcdm_compare_loo(crossed, population))
  total <- quietly(bcdm_compare_loo(crossed, population, total = TRUE))
  expect_equal(c(total$difference, total$se), c(sum(people$difference), sd(people$difference) * sqrt(6)))
})

test_that("the check of effects and the figure of contrasts show the data's changes", {
  check <- bcdm_check(crossed, replicates = 20)
  expect_equal(check$effects$observed[[1]], diff(tapply(words$rating, words$cue, mean)), ignore_attr = TRUE)
  expect_draws(plot(check, "effects"))
  figure <- plot(crossed, "location", by = cue, type = "contrast")
  expect_draws(figure)
  expect_equal(nrow(ggplot2::layer_data(figure, 2)), 6)
  expect_draws(plot(crossed, c("location", "caution"), by = group, type = "contrast"))
})

test_that("a condition has one colour, whoever is shown", {
  uneven <- quick_fit(study[study$participant == "p01" | study$condition != sort(study$condition)[[1]], ])
  colours <- function(figure) {
    scale <- ggplot2::ggplot_build(figure)$plot$scales$get_scales("colour")
    stats::setNames(scale$map(scale$get_limits()), scale$get_limits())
  }
  every <- colours(plot(uneven, type = "diagram"))
  expect_equal(colours(plot(uneven, type = "diagram", participant = "p02")), every[-1])
  expect_equal(colours(plot(uneven, type = "participants", participant = "p02")), every[-1])
})

test_that("new people and predictions keep the factors", {
  new <- simulate(population, nsim = 2, people = 10, trials = 3, seed = 1)
  expect_equal(c(table(new$group, new$replicate)), rep(30, 4))
  expect_equal(levels(new$group), levels(words$group))
  expect_equal(nrow(simulate(population)), nrow(words))
  rows <- expand.grid(cue = c("late", "early"), size = 5, group = "control")
  expected <- predict(population, rows, seed = test_seed())
  expect_equal(expected[1:3], rows, ignore_attr = TRUE)
  expect_close(diff(expected$rating_mean), 40 / pi, 2 * words_error, within = 6)
  expect_error(predict(population, newdata = rows[1:2]), "`newdata` lacks the column 'group'")
})

test_that("power comes from a design without a pilot", {
  planned <- bcdm_plan_study("hcdm", direction ~ cue, within = list(cue = c("low", "high")), rivals = FALSE)
  expect_output(print(planned), "Within people: cue \\(low, high\\)")
  power <- quietly(bcdm_power(planned, "location", cue, size = 60, people = 4:5, trials = 8, studies = 6))
  expect_gt(min(power$power), 0.5)
  expect_equal(attr(power, "studies")$truth, rep(60, 6), tolerance = 0.01)
  expect_output(print(power), "direction for high - low")
  expect_draws(plot(power))
  expect_s3_class(power[1, ], "data.frame", exact = TRUE)
})

test_that("a report of a multilevel fit has single fits only on request", {
  report <- quietly(bcdm_report(crossed, withr::local_tempdir(), method = "amortized", draws = 50))
  expect_length(report$fits, 0)
  expect_match(report$methods, "with the R package bcdm")
  expect_match(report$findings[[1]], "^Direction is higher for cue 'early'")
  expect_equal(report$fits$bddm[c("model", "method", "draws")], list(model = "bddm", method = "amortized", draws = 50L))
})

test_that("the README's calls run, and give its figure", {
  readme <- file.path(Sys.getenv("BCDM_SOURCES"), "README.md")
  skip_if_not(file.exists(readme))
  lines <- readLines(readme)
  start <- match("```r", lines)
  code <- lines[seq(start + 1, start + match("```", lines[-seq_len(start)]) - 1)]
  place <- new.env()
  place$bcdm_multilevel <- function(...) bcdm::bcdm_multilevel(..., chains = 1, draws = 400, max_draws = 400)
  place$install.packages <- place$vignette <- function(...) NULL
  withr::local_dir(withr::local_tempdir())
  quietly(eval(parse(text = code), place))
  figures <- regmatches(code, regexec("about ([0-9.]+), on a level of ([0-9.]+)", code))
  stated <- as.numeric(tail(unlist(figures), 2))
  found <- rbind(
    bcdm_contrasts(place$study, "caution", by = group)[c("mean", "sd", "ess")],
    bcdm_means(place$study, "caution", by = group)[1, c("mean", "sd", "ess")]
  )
  # The README rounds to one decimal.
  expect_close(found$mean, stated, found$sd / sqrt(found$ess) + 0.012, within = 0.6)
})
