#' The usual generics
#'
#' @param object,x A fit from [bcdm_fit()] or [bcdm_multilevel()].
#' @param probs The two quantiles that bound the interval.
#' @param conf.level The probability of the central interval from `conf.low` to `conf.high`.
#' @param effects Any of `"fixed"`, and `"ran_pars"` for the SDs and correlations.
#' @param conf.int Ignored: the interval is always given.
#' @inheritParams summary.bcdm_fit
#' @return
#' * `fixef()` and `ranef()`, of a multilevel fit: as in brms, a matrix of the population's effects, and for each
#'   grouping an array of its levels by statistics by effects. Both are on the link scale; [bcdm_means()] and
#'   [bcdm_contrasts()] give natural units.
#' * `nobs()`: the number of trials that were fitted.
#' * `fitted()`: the fitted trials in the order of your data, with the posterior predictive means in place of `rt`
#'   and `rating`. `row` is each trial's position in your data, which may have had more rows. The means come from 200
#'   simulations of the study.
#' * `residuals()`: the same, with what was observed less those means.
#' * `broom::tidy()`: the summary in broom's words. `broom::glance()`: one row on the fit.
#' @seealso [bcdm-draws] for `confint()`, and [update.bcdm_fit()].
#' @examplesIf bcdm:::python_is_ready()
#' fit <- bcdm_fit(bcdm_example[1:300, ], "hcdm", "rating", "rt", "participant", "condition", c(0, 100))
#' nobs(fit)
#' head(residuals(fit))
#' @name bcdm-generics
#' @export
fixef.bcdm_multilevel <- function(object, probs = c(0.025, 0.975), ...) {
  check_no_dots(...)
  is_effect <- summary(object)$kind == "effect"
  draws <- as.matrix(object)[, is_effect, drop = FALSE]
  table <- cbind(colMeans(draws), apply(draws, 2, stats::sd), t(apply(draws, 2, stats::quantile, check_probs(probs))))
  structure(table, dimnames = list(sub("^b_", "", colnames(draws)), statistic_names(probs)))
}

#' @rdname bcdm-generics
#' @export
ranef.bcdm_multilevel <- function(object, probs = c(0.025, 0.975), ...) {
  check_no_dots(...)
  level <- diff(check_probs(probs))
  groups <- setdiff(summary(object)$group, c("", NA))
  lapply(stats::setNames(nm = groups), function(group) {
    table <- restore_labels(call_python("ranef", study = object, group = group, level = level), object$labels)
    columns <- table[seq_len(ncol(table) - 7)]
    labels <- unique(do.call(paste, c(unname(lapply(columns, label_factor)), sep = ":")))
    terms <- utils::head(table[ncol(columns) + 1:2], nrow(table) / length(labels))
    names <- paste0(terms$parameter, "_", sub("(Intercept)", "Intercept", terms$term, fixed = TRUE))
    values <- as.matrix(table[ncol(table) - c(4, 3, 1, 0)])
    arranged <- array(values, c(length(names), length(labels), 4), list(names, labels, statistic_names(probs)))
    aperm(arranged, c(2, 3, 1))
  })
}

check_probs <- function(probs) {
  if (!is.numeric(probs) || length(probs) != 2 || !isTRUE(all.equal(sum(probs), 1)) || probs[[1]] >= probs[[2]]) {
    fail("`probs` must bound a central interval, as c(0.05, 0.95) does.")
  }
  probs
}

statistic_names <- function(probs) {
  c("Estimate", "Est.Error", paste0("Q", 100 * probs))
}

no_population <- "bcdm_fit() fits each person alone, so it has no population effects. Use bcdm_multilevel() for those."

#' @export
fixef.bcdm_fit <- function(object, ...) {
  fail(no_population, " bcdm_people() has each person's estimates.")
}

#' @export
ranef.bcdm_fit <- fixef.bcdm_fit

#' @importFrom nlme fixef
#' @export
nlme::fixef

#' @importFrom nlme ranef
#' @export
nlme::ranef

#' @rdname bcdm-generics
#' @export
nobs.bcdm_fit <- function(object, ...) {
  check_known(...names(), "use.fallback")
  contents_of(object)$observations
}

#' @rdname bcdm-generics
#' @export
fitted.bcdm_fit <- function(object, ..., participant = NULL) {
  check_no_dots(...)
  stored_table(object, "fitted", participant = participant, as_residuals = FALSE)
}

#' @rdname bcdm-generics
#' @export
residuals.bcdm_fit <- function(object, ..., participant = NULL) {
  check_no_dots(...)
  stored_table(object, "fitted", participant = participant, as_residuals = TRUE)
}

#' @rawNamespace S3method(nobs, bcdm_multilevel, nobs.bcdm_fit)
#' @rawNamespace S3method(fitted, bcdm_multilevel, fitted.bcdm_fit)
#' @rawNamespace S3method(residuals, bcdm_multilevel, residuals.bcdm_fit)
NULL
