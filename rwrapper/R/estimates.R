#' A fit's estimates and draws
#'
#' @param object,x A fit from [bcdm_fit()].
#' @param level The probability of the central interval from `lower` to `upper`.
#' @param statistic `"mean"` or `"median"`.
#' @param participant The ids of those to include. By default everyone.
#' @param ... Not used.
#' @return
#' * `summary()`: a data frame of `participant`, `condition`, `parameter`, `mean`, `sd`, `median`, `lower`,
#'   `upper` and `bound`. A parameter that a participant's conditions share has one row, with `NA` as its
#'   condition. `bound` is `"at least"` or `"at most"` where a limit of the prior cuts the estimate off.
#' * `coef()`: a data frame with a row for each participant and condition, and a column for each parameter.
#'   Shared parameters repeat across conditions, so they cannot show an effect of condition.
#' * `as.data.frame()`: the same with a row for each `draw`.
#' * `posterior::as_draws_df()` and `posterior::as_draws()`: variables such as `a[p01]` and `l[p01,neutral]`,
#'   with MCMC's chains kept apart. Commas and brackets in labels become semicolons and parentheses.
#' @examplesIf bcdm:::python_is_ready()
#' fit <- bcdm_fit(bcdm_example[1:300, ], "hcdm", "rating", "rt", "participant", "condition", c(0, 100))
#' summary(fit, level = 0.9, participant = "p01")
#' coef(fit)
#' head(as.data.frame(fit))
#' if (requireNamespace("posterior", quietly = TRUE)) {
#'   posterior::as_draws_df(fit, participant = "p01")
#' }
#' @export
summary.bcdm_fit <- function(object, level = 0.95, participant = NULL, ...) {
  check_no_dots(...)
  stored_table(object, "summary", participant = participant, level = level)
}

#' @rdname summary.bcdm_fit
#' @export
coef.bcdm_fit <- function(object, statistic = c("mean", "median"), participant = NULL, ...) {
  check_no_dots(...)
  statistic <- check_choice(statistic, c("mean", "median"), "statistic")
  stored_table(object, "coefficients", participant = participant, statistic = statistic)
}

#' @rdname summary.bcdm_fit
#' @export
as.data.frame.bcdm_fit <- function(x, ..., participant = NULL) {
  stored_table(x, "draws", participant = participant)
}

#' @rdname summary.bcdm_fit
#' @exportS3Method posterior::as_draws_df
as_draws_df.bcdm_fit <- function(x, participant = NULL, ...) { # nolint: object_name_linter.
  posterior::as_draws_df(as_draws.bcdm_fit(x, participant, ...))
}

#' @rdname summary.bcdm_fit
#' @exportS3Method posterior::as_draws
as_draws.bcdm_fit <- function(x, participant = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  found <- call_python("variables", fit = checked(x, "bcdm_fit"), participant = participant)
  size <- c(nrow(found$values) / found$chains, found$chains, ncol(found$values))
  posterior::as_draws_array(array(found$values, size, list(NULL, NULL, make.unique(found$names))))
}
