test_that("the same seed gives the same numbers as Python", {
  data <- withr::local_tempfile(fileext = ".csv")
  out <- withr::local_tempfile()
  utils::write.csv(study, data, row.names = FALSE)
  code <- c(
    "import sys; sys.path.insert(0, sys.argv[1]); import pybcdm",
    "roles = {name: name for name in ('rating', 'rt', 'participant', 'condition')}",
    "fit = pybcdm.fit(pybcdm.load_trials(sys.argv[2], scale=(0, 100), **roles), 'hcdm', 200, int(sys.argv[4]))",
    "fit.draws().iloc[:, 3:].to_numpy().T.tofile(sys.argv[3])"
  )
  draws <- unlist(as.data.frame(fit)[-(1:3)], use.names = FALSE)
  root <- dirname(dirname(dirname(startup_file())))
  answer <- run_python(python_choice()$python, c("-c", paste(code, collapse = "; "), root, data, out, test_seed()))
  expect_true(answer$ok)
  expect_identical(draws, readBin(out, "double", length(draws) + 1))
})

test_that("set.seed() fixes the result, in one call or two", {
  set.seed(5)
  first <- bcdm_fit(trials, "bddm", draws = 50)
  second <- bcdm_fit(trials, "bddm", draws = 50)
  set.seed(5)
  piped <- study |> bcdm_fit(
    "bddm",
    rating = "rating", rt = "rt", participant = "participant", condition = "condition", scale = c(0, 100),
    draws = 50
  )
  expect_identical(piped, first)
  expect_false(identical(coef(second), coef(first)))
})

test_that("summary, coef and the draws agree", {
  draws <- as.data.frame(fit)
  estimates <- summary(fit, level = 0.5, participant = "p02")
  statistics <- c("mean", "sd", "median", "lower", "upper")
  expect_named(estimates, c("participant", "condition", "parameter", statistics, "bound"))
  a <- draws$a[draws$participant == "p02" & draws$condition == "neutral"]
  expect_equal(estimates$upper[estimates$parameter == "a"], unname(quantile(a, 0.75)))
  expect_true(is.na(estimates$condition[estimates$parameter == "a"]))
  means <- aggregate(draws[-(1:3)], draws[2:1], mean)
  expect_equal(coef(fit), means[names(coef(fit))])
  expect_equal(coef(fit, "median")$a[4], median(a))
  expect_output(print(fit), "Flagged: [0-2] of 2")
})

test_that("posterior gets each variable once, and the chains", {
  draws <- posterior::as_draws_df(fit)
  expect_identical(posterior::nvariables(draws), nrow(summary(fit)))
  long <- as.data.frame(fit, participant = "p02")
  expect_identical(draws[["l[p02,neutral]"]], long$l[long$condition == "neutral"])
  expect_identical(draws[["a[p02]"]], long$a[long$condition == "neutral"])
  expect_identical(posterior::nchains(posterior::as_draws_df(sampled)), 4L)
})

test_that("priors and anchors reach MCMC", {
  priors <- list(z1 = 0, ter = c(0.2, 0.8), a = list(by_condition = TRUE), p_guess = c(mean = 0.1))
  own <- quietly(bcdm_fit(one_person, "hcdm", draws = 100, method = "mcmc", priors = priors, anchors = 50))
  draws <- as.data.frame(own)
  expect_true(all(draws$z1 == 0 & draws$ter > 0.19 & draws$ter < 0.81))
  expect_length(unique(coef(own)$a), 3)
  expect_gt(sd(draws$p_guess), 0)
  expect_true("anchor_50" %in% names(draws))
})

test_that("networks are taken from a folder", {
  folder <- withr::local_tempdir()
  file.copy(file.path(dirname(startup_file()), "../../onnx_models/hcdm"), folder, recursive = TRUE)
  expect_identical(bcdm_fit(trials, "hcdm", draws = 200, seed = test_seed(), networks = folder)$bytes, fit$bytes)
  cat("x", file = file.path(folder, "hcdm", "posterior.onnx"), append = TRUE)
  expect_error(bcdm_fit(trials, "hcdm", networks = folder), "damaged", class = "bcdm_format_error")
})

test_that("habits is one switch, whose parts can be turned off", {
  clicking <- study
  clicking$rating[seq(1, nrow(study), 4)] <- 100
  ordered <- bcdm_trials(clicking, "rating", "rt", "participant", "condition", c(0, 100), order = TRUE)
  quick <- suppressWarnings(bcdm_fit(ordered, "hcdm", draws = 50, habits = TRUE))
  expect_true(all(c("anchor_100", "practice") %in% names(coef(quick))))
  expect_equal(mean(coef(quick)$anchor_100), 0.25, tolerance = 0.2)
  fewer <- suppressWarnings(update(quick, anchors = numeric(), practice = FALSE))
  expect_false(any(c("anchor_100", "practice") %in% names(coef(fewer))))
  expect_warning(bcdm_compare(ordered), "`habits = TRUE`", fixed = TRUE)
  expect_output(print(bcdm_compare(ordered, habits = TRUE)), "Allowed for: anchors at")
  expect_true("practice" %in% bcdm_validate("hcdm", people = 4, draws = 20, habits = TRUE)$summary$parameter)
})
