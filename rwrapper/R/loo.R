#' Leave-one-out cross-validation
#'
#' How well a fit predicts each trial from the participant's other trials, by Pareto-smoothed importance
#' sampling. It can compare any two fits of the same trials: other models, priors or anchors. It takes the
#' draws for the likelihood's own posterior, so fit with `method = "auto"` or `"mcmc"`.
#'
#' It cannot see a multilevel term that differs only between people or between items, since their own effects take
#' it over. Comparing such fits gives a warning; use [bcdm_contrasts()] or [bcdm_slope()] instead.
#'
#' @param fit,x A fit from [bcdm_fit()] or [bcdm_multilevel()].
#' @param pointwise Whether to give a row for each trial.
#' @param first,second Two fits of the same trials.
#' @param total Whether to give one row for the whole study, with a standard error over people.
#' @param participant The id of one participant. By default everyone.
#' @param ... Passed to [loo::loo()]; for `loo_compare()`, further fits.
#' @return
#' * `bcdm_loo()`: a data frame of `participant`, `elpd` (higher is better), `se`, `p_loo` and `unreliable`,
#'   the number of trials whose Pareto k is too high for the number of draws (over 0.67 for 1,000).
#'   `yardstick` is the elpd of a smoothed histogram of the participant's other trials, and `gain`, with its
#'   `gain_se`, how much better the model does. Or the trials, each with `elpd`, `p_loo`, `pareto_k` and
#'   `yardstick`.
#' * `bcdm_compare_loo()`: for each participant both elpds, their `difference` (first less second) and its `se`.
#'   `preferred` names a fit where the difference is over 4 and over twice its error. The `total` also has the
#'   difference `per_trial`, and the number of `participants`, with those for whom the first is ahead.
#' * `bcdm_log_lik()`: a matrix of log likelihoods, draws by trials, in the order of the pointwise table.
#' * `loo::loo()`: the loo package's own object, for all the trials together. It is slow for large studies.
#' * `loo::loo_compare()`: that package's table, from fits or from such objects.
#' @examplesIf bcdm:::python_is_ready()
#' trials <- bcdm_trials(bcdm_example[1:150, ], "rating", "rt", "participant", "condition", c(0, 100))
#' hcdm <- bcdm_fit(trials, "hcdm", method = "auto")
#' bcdm_loo(hcdm)
#' bcdm_compare_loo(hcdm, bcdm_fit(trials, "bddm", method = "auto"))
#' dim(bcdm_log_lik(hcdm))
#' if (requireNamespace("loo", quietly = TRUE)) {
#'   loo::loo(hcdm)
#' }
#' @export
bcdm_loo <- function(fit, pointwise = FALSE) {
  stored_table(checked(fit, fit_classes, "fit"), "loo", pointwise = check_flag(pointwise, "pointwise"))
}

#' @rdname bcdm_loo
#' @export
bcdm_compare_loo <- function(first, second, total = FALSE) {
  first <- checked(first, fit_classes, "first")
  found <- call_python("compare_loo", first = first, second = checked(second, fit_classes, "second"), total = total)
  restore_labels(found, first$labels)
}

#' @rdname bcdm_loo
#' @export
bcdm_log_lik <- function(fit, participant = NULL) {
  call_python("log_likelihood", fit = checked(fit, fit_classes, "fit"), participant = participant)
}

#' @rdname bcdm_loo
#' @exportS3Method loo::loo
loo.bcdm_fit <- function(x, ..., participant = NULL) { # nolint: object_name_linter.
  if (any(vapply(list(...), inherits, TRUE, fit_classes))) {
    fail("loo() takes one fit. Compare two with bcdm_compare_loo() or loo::loo_compare().")
  }
  check_known(...names(), c("participant", names(formals(loo::loo.matrix))))
  found <- call_python("loo_inputs", fit = checked(x, fit_classes), participant = participant)
  chain <- rep(seq_len(found$chains), each = nrow(found$values) / found$chains)
  result <- loo::loo(found$values, r_eff = loo::relative_eff(exp(found$values), chain), ...)
  structure(result, yhash = found$digest, model_name = rlang::as_label(substitute(x)))
}

#' @exportS3Method loo::loo
loo.bcdm_multilevel <- loo.bcdm_fit # nolint: object_name_linter.

#' @rdname bcdm_loo
#' @exportS3Method loo::loo_compare
loo_compare.bcdm_fit <- function(x, ...) { # nolint: object_name_linter.
  fits <- lapply(list(x, ...), checked, fit_classes, "...")
  if (length(fits) > 1) {
    for (pair in utils::combn(fits, 2, simplify = FALSE)) {
      call_python("loo_blind_spots", first = pair[[1]], second = pair[[2]])
    }
  }
  loos <- lapply(fits, function(fit) structure(loo::loo(fit), model_name = NULL))
  given <- as.list(substitute(list(x, ...)))[-1]
  loo::loo_compare(stats::setNames(loos, make.unique(vapply(given, rlang::as_label, ""))))
}

#' @exportS3Method loo::loo_compare
loo_compare.bcdm_multilevel <- loo_compare.bcdm_fit # nolint: object_name_linter.
