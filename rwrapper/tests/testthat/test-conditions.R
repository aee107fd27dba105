test_that("Python's errors are R conditions, in R's terms", {
  error <- expect_error(bcdm_trials(study, "ratng", "rt", scale = c(0, 100)), class = "bcdm_data_error")
  expect_match(conditionMessage(error), "^There is no column 'ratng'.*did you mean 'rating'\\?$")
  expect_error(load_study(rt_range = c(5, 1)), "not c(5, 1).", fixed = TRUE)
  expect_error(bcdm_fit(trials, "hcdm", anchors = 50), "need `method = \"mcmc\"`")
  expect_error(bcdm_fit(trials, "hcdm", priors = list(tr = 1)), "'ter'", class = "bcdm_config_error")
  expect_error(summary(fit, participant = "p99"), "no `participant` 'p99'", class = "bcdm_input_error")
})

test_that("no mistaken argument passes in silence", {
  expect_error(bcdm_fit(trials, "hcdm", seed = NA), "not NA", class = "bcdm_input_error")
  expect_error(bcdm_fit(trials, "hcdm", rt_range = c(0.1, 5)), "checked already")
  expect_error(bcdm_fit(study, "hcdm", ratings = "rating"), "no argument `ratings`")
  expect_error(bcdm_fit(study, "hcdm", rating = "rating", rt = "rt"), "never guessed")
  expect_error(bcdm_trials(study, affect, "rt", scale = c(0, 100)), "no column 'affect'")
  expect_error(bcdm_trials(study, study$rating, "rt", scale = c(0, 100)), "must be the name of a column")
  expect_error(load_study(where = list(participant = "p01", participant = "p02")), "name of its own")
  expect_error(summary(fit, probs = 0.9), "no argument `probs`")
  expect_error(bcdm_diagnostics(trials), "must come from bcdm_fit()", fixed = TRUE)
})

test_that("a message fits the mistake", {
  expect_error(bcdm_fit(trials, "hcdm", prior = list(z1 = 0)), "Did you mean `priors`")
  expect_error(bcdm_fit(trials, "hcdm", iter = 2000), "as `draws`")
  expect_error(bcdm_multilevel(trials, "hcdm", cores = 4), "All cores are used")
  expect_error(summary(fit, levl = 0.9), "Did you mean `level`")
  expect_error(bcdm_fit(trials, "hcdm", caution ~ group), "go to bcdm_multilevel")
  expect_error(bcdm_compare(fit, fit), "bcdm_compare_loo()", fixed = TRUE)
  for (high in c(40, 4000)) {
    expect_error(bcdm_fit(trials, "hcdm", method = "mcmc", priors = list(a = c(1, high))), "within 0.5 to 9,")
  }
  expect_no_warning(bcdm_fit(load_study(rt_range = c(0.1, Inf)), "hcdm", draws = 20))
  expect_warning(bcdm_trials(study, rating, rt, scale = c(0, 100)), "'participant' looks like ids")
  expect_identical(format(expect_no_warning(utils::citation("bcdm"))$year), "2026")
})

test_that("diagnostics print what a person reads, and keep the rest", {
  table <- bcdm_diagnostics(fit)
  expect_match(capture.output(table)[[1]], "^participant +flagged +method +reasons$")
  expect_output(print(table[c("participant", "misfit")]), "misfit")
  expect_output(print(as.data.frame(table)), "cluster_score")
})

test_that("progress reaches R, and is shown only when wanted", {
  seen <- character()
  request <- encode_request(list(trials = trials), with_bytes = TRUE)
  python_entry()("compare", request, function(text) seen <<- c(seen, text))
  expect_identical(utils::tail(seen, 1), "Comparing: 2 of 2 people")
  for (wanted in c(TRUE, FALSE)) {
    withr::local_options(bcdm.progress = wanted)
    shown <- capture.output(invisible(progress_line(delay = 0)$show("Fitting: 1/2")), type = "message")
    expect_identical(any(grepl("Fitting", shown)), wanted)
  }
})

test_that("long work can be interrupted, and the session goes on", {
  skip_on_os("windows")
  outcome <- in_new_session(function(trials) {
    call <- bcdm:::python_entry()
    interrupting <- function(operation, request, on_progress) {
      call(operation, request, function(text) {
        tools::pskill(Sys.getpid(), tools::SIGINT)
        on_progress(text)
      })
    }
    assign("call", interrupting, bcdm:::session)
    first <- tryCatch(bcdm::bcdm_compare(trials), interrupt = function(condition) "interrupted")
    assign("call", call, bcdm:::session)
    list(first, class(bcdm::bcdm_compare(trials))[[1]])
  }, trials)
  expect_identical(outcome, list("interrupted", "bcdm_comparison"))
})
