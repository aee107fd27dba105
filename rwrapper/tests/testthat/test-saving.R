test_that("every method works after readRDS() in a new R process", {
  use <- function(path) {
    library(bcdm)
    fit <- readRDS(path)
    list(
      capture.output(fit), summary(fit), coef(fit), as.data.frame(fit), predict(fit), simulate(fit, seed = 1),
      bcdm_diagnostics(fit), bcdm_exclusions(fit), bcdm_loo(fit), plot(fit)$data, pp_check(fit)$data,
      posterior::as_draws_df(fit), suppressWarnings(loo::loo(fit))$estimates
    )
  }
  path <- withr::local_tempfile()
  saveRDS(sampled, path)
  expect_identical(in_new_session(use, path), use(path))
})

test_that("a saved result needs no Python to print, summarise, plot and give its draws", {
  use <- function(path) {
    library(bcdm)
    saved <- readRDS(path)
    shown <- lapply(saved, function(x) list(capture.output(x), summary(x), as.data.frame(x), plot(x)$data))
    drawn <- lapply(saved[c("fit", "population", "old")], function(x) {
      list(summary(x, level = 0.5), posterior::as_draws_df(x), bcdm_people(x), plot(x, type = "diagram")$data)
    })
    list(shown, drawn, fixef(saved$population), plot(saved$population, "caution")$data, reticulate::py_available())
  }
  path <- withr::local_tempfile(fileext = ".rds")
  saveRDS(readRDS(test_path("fixtures", "format-1.rds"))$objects$fit, path)
  saved <- list(fit = fit, population = population, trials = trials, old = bcdm_read(path), both = bcdm_compare(trials))
  saveRDS(saved, path)
  elsewhere <- in_new_session(use, path, env = c(RETICULATE_PYTHON = "/no/such/python"))
  expect_false(elsewhere[[5]])
  expect_identical(elsewhere[1:4], use(path)[1:4])
})

test_that("a report takes fits as they are, shows value labels, and its files open again", {
  coded <- transform(study, condition = haven::labelled(as.integer(condition), c(nasty = 1, dull = 2, nice = 3)))
  given <- quick_fit(coded)
  folder <- withr::local_tempdir()
  analysis <- bcdm_report(given, folder)
  expect_identical(coef(analysis$fits$hcdm), coef(given))
  expect_identical(analysis$fits$bddm$draws, given$draws)
  expect_equal(bcdm_read(file.path(folder, "hcdm.bcdm"))$contents$draws, given$contents$draws)
  expect_s3_class(bcdm_read(file.path(folder, "comparison.bcdm")), "bcdm_comparison")
  table <- function(name) utils::read.csv(file.path(folder, name))
  expect_setequal(table("hcdm_summary.csv")$condition, c("", "nasty", "dull", "nice"))
  expect_equal(table("hcdm_diagnostics.csv")$misfit, bcdm_diagnostics(given)$misfit)
  expect_match(paste(readLines(analysis$report, warn = FALSE), collapse = ""), "<td>nasty</td>")
  expect_output(print(given), "nasty")
  expect_error(bcdm_report(given, folder, overwrite = TRUE, draws = 99), "fitted already")
  expect_error(bcdm_report(list(given, sampled), folder, overwrite = TRUE), "different trials")
  expect_error(bcdm_read(folder), "hcdm.bcdm")
})

test_that("objects of every format version still open", {
  paths <- list.files(test_path("fixtures"), "^format-", full.names = TRUE)
  expect_length(paths, format_version)
  for (stored in lapply(paths, readRDS)) {
    objects <- stored$objects
    for (name in names(stored$summaries)) {
      before <- stored$summaries[[name]]
      expect_equal(summary(objects[[name]])[seq_along(before)], before)
    }
    expect_equal(bcdm_people(objects$fit)$a, unique(coef(objects$fit)$a))
    expect_identical(bcdm_exclusions(objects$fit)$row, 1L)
    expect_identical(dim(bcdm_log_lik(objects$report$fits$hcdm)), c(30L, 79L))
    for (object in objects) expect_output(print(object), "[a-z]")
    for (object in objects[names(objects) != "report"]) expect_draws(plot(object))
    expect_draws(plot(objects$recovery, type = "calibration"))
  }
})

test_that("newer and damaged objects are refused", {
  changed <- function(...) utils::modifyList(fit, list(...))
  expect_error(summary(changed(format_version = 99L)), "Upgrade bcdm", class = "bcdm_format_error")
  expect_error(summary(changed(bytes = NULL)), "lost some", class = "bcdm_format_error")
  expect_error(predict(changed(key = "not live", bytes = fit$bytes[1:999])), "cut short", class = "bcdm_format_error")
})
