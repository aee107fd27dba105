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

test_that("objects of every format version still open", {
  paths <- list.files(test_path("fixtures"), "^format-", full.names = TRUE)
  expect_length(paths, format_version)
  for (stored in lapply(paths, readRDS)) {
    objects <- stored$objects
    expect_equal(lapply(objects[names(stored$summaries)], summary), stored$summaries)
    expect_identical(bcdm_exclusions(objects$fit)$row, 1L)
    expect_identical(dim(bcdm_log_lik(objects$report$fits$hcdm)), c(30L, 79L))
    for (object in objects) expect_output(print(object), "[a-z]")
    for (object in objects[c("trials", "comparison", "recovery", "classification")]) expect_draws(plot(object))
    expect_draws(plot(objects$recovery, type = "calibration"))
  }
})

test_that("newer and damaged objects are refused", {
  changed <- function(...) utils::modifyList(fit, list(...))
  expect_error(summary(changed(format_version = 99L)), "Upgrade bcdm", class = "bcdm_format_error")
  expect_error(summary(changed(bytes = NULL)), "lost some", class = "bcdm_format_error")
  expect_error(summary(changed(key = "not live", bytes = fit$bytes[1:999])), "cut short", class = "bcdm_format_error")
})
