knit_briefly <- function(name) {
  testthat::skip_if_not_installed("knitr")
  place <- new.env()
  place$bcdm_multilevel <- function(...) bcdm::bcdm_multilevel(..., chains = 1, draws = 100, max_draws = 100)
  place$bcdm_power <- function(..., people, trials) bcdm::bcdm_power(..., people = 3:4, trials = 4, studies = 6)
  withr::local_options(digits = 7, width = 80)
  withr::local_dir(withr::local_tempdir())
  withr::local_preserve_seed()
  source <- system.file("doc", paste0(name, ".Rmd"), package = "bcdm")
  options <- knitr::opts_chunk$get()
  withr::defer(knitr::opts_chunk$restore(options))
  knitr::opts_chunk$set(error = FALSE)
  place$page <- readLines(suppressWarnings(knitr::knit(source, quiet = TRUE, envir = place)), encoding = "UTF-8")
  place
}

test_that("the first vignette's code runs, here with short chains", {
  place <- knit_briefly("bcdm")
  expect_match(place$page, "^> We fitted a multilevel .* to 1536 trials", all = FALSE)
  expect_s3_class(place$why, "bcdm_explanations")
})

test_that("so does the second's, and it finds the interaction that it simulated", {
  place <- knit_briefly("replication")
  found <- place$other_priors[1, ]
  expect_close(found$mean, 6, found$sd, within = 7)
  expect_s3_class(place$power, "bcdm_power")
})
