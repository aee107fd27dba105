#' Posterior draws, for the posterior, bayesplot and bayestestR packages
#'
#' A single fit's variables are named like `a[p01]` and `l[p01,neutral]`; commas and brackets in labels become
#' semicolons and parentheses. A multilevel fit's are named as in brms, like `b_a_grouppatient` and
#' `sd_participant__a_Intercept`, and are on the link scale. Chains are kept apart.
#'
#' bayesplot's `mcmc_*()` functions take a fit itself, and bayestestR's functions its `as_draws_df()`.
#'
#' @param x,object A fit from [bcdm_fit()] or [bcdm_multilevel()].
#' @param participant For a single fit, the ids of those to include. By default everyone.
#' @param variable,parm The variables to include; `"a"` stands for every `a[...]`. By default all.
#' @param regex Whether `variable` holds regular expressions.
#' @inheritParams summary.bcdm_fit
#' @return `as.array()` gives draws by chains by variables, `as.matrix()` all draws by variables, and `confint()`
#'   each variable's central posterior interval. The others give the posterior package's objects.
#' @examplesIf bcdm:::python_is_ready()
#' fit <- bcdm_fit(bcdm_example[1:300, ], "hcdm", "rating", "rt", "participant", "condition", c(0, 100))
#' confint(fit, "a")
#' if (requireNamespace("posterior", quietly = TRUE)) {
#'   posterior::as_draws_df(fit, variable = c("a", "ter"))
#' }
#' @name bcdm-draws
#' @export
as.array.bcdm_fit <- function(x, participant = NULL, ..., variable = NULL, regex = FALSE) {
  check_no_dots(...)
  found <- contents_of(x)
  names <- make.unique(found$variables)
  columns <- seq_along(names)
  if (!is.null(participant)) {
    if (inherits(x, "bcdm_multilevel")) fail("These draws are the population's. See bcdm_participants() for people.")
    columns <- sort(draw_columns(found)[rows_of(found$estimates, participant)])
  }
  if (!is.null(variable)) {
    columns <- columns[matching_variables(names[columns], variable, check_flag(regex, "regex"))]
  }
  size <- c(nrow(found$draws) / found$chains, found$chains, length(columns))
  array(found$draws[, columns], size, list(iteration = NULL, chain = NULL, variable = names[columns]))
}

matching_variables <- function(names, wanted, regex) {
  positions <- lapply(wanted, function(each) {
    own <- if (regex) grep(each, names) else which(names == each | startsWith(names, paste0(each, "[")))
    if (length(own) == 0) fail("There is no `variable` ", quoted(each), "; there are ", quoted(names, 12), ".")
    own
  })
  unique(unlist(positions))
}

#' @rdname bcdm-draws
#' @export
as.matrix.bcdm_fit <- function(x, ...) {
  draws <- as.array(x, ...)
  matrix(draws, ncol = dim(draws)[[3]], dimnames = list(draw = NULL, variable = dimnames(draws)$variable))
}

#' @rdname bcdm-draws
#' @export
confint.bcdm_fit <- function(object, parm = NULL, level = 0.95, ...) {
  shares <- (1 + c(-1, 1) * check_level(level)) / 2
  ends <- t(apply(as.matrix(object, variable = parm, ...), 2, stats::quantile, shares))
  structure(ends, dimnames = list(rownames(ends), paste(100 * shares, "%")))
}

#' @rdname bcdm-draws
#' @exportS3Method posterior::as_draws
as_draws.bcdm_fit <- function(x, participant = NULL, ...) { # nolint: object_name_linter.
  posterior::as_draws_array(as.array(x, participant, ...))
}

#' @rdname bcdm-draws
#' @exportS3Method posterior::as_draws_df
as_draws_df.bcdm_fit <- function(x, participant = NULL, ...) { # nolint: object_name_linter.
  posterior::as_draws_df(as_draws.bcdm_fit(x, participant, ...))
}

#' @rawNamespace S3method(posterior::as_draws_array, bcdm_fit, as_draws.bcdm_fit)
#' @rawNamespace S3method(posterior::as_draws_array, bcdm_multilevel, as_draws.bcdm_fit)
#' @rawNamespace S3method(posterior::as_draws, bcdm_multilevel, as_draws.bcdm_fit)
#' @rawNamespace S3method(posterior::as_draws_df, bcdm_multilevel, as_draws_df.bcdm_fit)
#' @rawNamespace S3method(as.array, bcdm_multilevel, as.array.bcdm_fit)
#' @rawNamespace S3method(as.matrix, bcdm_multilevel, as.matrix.bcdm_fit)
#' @rawNamespace S3method(confint, bcdm_multilevel, confint.bcdm_fit)
NULL
