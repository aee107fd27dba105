study <- bcdm_example[bcdm_example$participant %in% c("p01", "p02"), ]

load_study <- function(data = study, ..., condition = "condition") {
  bcdm_trials(data, "rating", "rt", "participant", condition, scale = c(0, 100), ...)
}

quick_fit <- function(data = study, model = "hcdm", seed = 1) {
  bcdm_fit(load_study(data), model, draws = 50, seed = seed)
}

# Whether a short chain converges, or a Pareto k is high, depends on the networks; these tests do not.
quietly <- suppressWarnings

delayedAssign("trials", load_study())
delayedAssign("fit", bcdm_fit(trials, "hcdm", draws = 200, seed = 1))
delayedAssign("one_person", load_study(study[study$participant == "p01", ]))
delayedAssign("sampled", quietly(bcdm_fit(one_person, "hcdm", draws = 400, seed = 1, method = "mcmc")))

in_new_session <- function(code, ..., env = character()) {
  callr::r(code, list(...), env = c(callr::rcmd_safe_env(), env))
}

no_python_chosen <- function(home) {
  c(RETICULATE_PYTHON = "", RETICULATE_PYTHON_ENV = "", VIRTUAL_ENV = "", R_USER_DATA_DIR = home)
}

expect_draws <- function(plot) {
  testthat::expect_s3_class(plot, "ggplot")
  withr::local_pdf(NULL)
  testthat::expect_no_warning(ggplot2::ggplotGrob(plot))
}
