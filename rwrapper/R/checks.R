#' Whose fit to distrust, and why
#'
#' @param fit A fit from [bcdm_fit()] or [bcdm_multilevel()].
#' @return A data frame with a row for each participant. `flagged` says whether to take care, `reasons` why,
#'   and `method` how the draws were made. There is a logical column for each reason:
#' * `unfamiliar`: the data are unlike those that the network was trained on. Try `method = "mcmc"`.
#' * `poor_fit`: the model predicts the data poorly. See [pp_check()].
#' * `at_bound`: the posterior piles up at a limit of the prior. `summary()` marks those estimates. This alone
#'   makes a participant `flagged` only when the pile is very tight. Try `priors = "wide"`.
#' * `many_guesses`: many trials look like guesses.
#' * `clusters`: ratings cluster at the slider's ends or middle. Try `habits = TRUE`.
#' * `disputed`: the likelihood disputes the amortized estimates. Try `method = "auto"`.
#' * `unconverged`: MCMC did not converge. Try more `draws`.
#' * `separate_peaks`: the data have two explanations, and a posterior mean may lie between them. `reasons`
#'   names the parameter; look at its draws.
#' * `divergences`: over 5% of MCMC's trajectories diverged, so the chains may have missed a part of the posterior.
#'   Compare a fit with another `seed`.
#'
#' The other columns are the statistics behind these, with `r_hat` and `ess` for MCMC. Printing leaves them out.
#' @examplesIf bcdm:::python_is_ready()
#' study <- subset(bcdm_example, participant %in% c("p01", "p20"))
#' fit <- bcdm_fit(study, "hcdm", "rating", "rt", "participant", "condition", c(0, 100))
#' bcdm_diagnostics(fit)
#' @export
bcdm_diagnostics <- function(fit) {
  table <- kept_table(from_data(fit), "diagnostics")
  structure(table, class = c("bcdm_diagnostics", "data.frame"), every_column = names(table))
}

from_data <- function(fit) {
  if (is.null(contents_of(checked(fit, fit_classes, "fit"))$diagnostics)) {
    fail("These draws are the prior's, and say nothing of the participants. Fit without `prior_only`.")
  }
  fit
}

#' @export
print.bcdm_diagnostics <- function(x, ...) {
  plain <- as.data.frame(x)
  # Columns that somebody picked or added are shown as they are.
  if (!identical(names(x), attr(x, "every_column"))) {
    print(plain, ...)
    return(invisible(x))
  }
  shown <- plain[c("participant", "flagged", "method")]
  lines <- do.call(paste, lapply(names(shown), function(name) format(c(name, format(label_factor(shown[[name]]))))))
  writeLines(c(
    trimws(paste(lines, c("reasons", plain$reasons)), "right"),
    sprintf(
      "%d of %d flagged. as.data.frame() shows the other %d columns.",
      sum(plain$flagged), nrow(plain), ncol(plain) - 4
    )
  ))
  invisible(x)
}

#' Predictive checks and goodness of fit
#'
#' `bcdm_check()` simulates each participant from the posterior, and compares the 0.1, 0.3, 0.5, 0.7 and 0.9
#' quantiles of response time and rating with those observed. Goodness of fit (GOF) is the sum of the absolute
#' differences, with ratings on 0 to pi, so smaller is better. The total weights the ratings' GOF by 5 / pi.
#'
#' @param fit,object A fit from [bcdm_fit()] or [bcdm_multilevel()].
#' @param replicates How many data sets to simulate for each participant.
#' @param by One column or several. The result's `by` then has the observed and predicted mean rating and RT at
#'   their levels. A number with many values is cut into eight groups.
#' @param hcdm,bddm Fits of the two models to the same trials.
#' @inheritParams summary.bcdm_fit
#' @return
#' * `bcdm_check()`: a list with the data frames `summary` (`gof_rt`, `gof_rating` and `gof_total` for each
#'   participant), `cells` (the same for each condition) and `quantiles`. `ratings` has the study's observed
#'   and predicted share on each scale point; `session`, for trials with an order, its RTs as the session goes on.
#'   `effects` has each effect's observed and predicted change in the mean and SD of ratings and RTs. With a deadline,
#'   `missed` has the share of trials that passed it.
#' * `predict()`: those `quantiles`: `participant`, `condition`, `measure`, `quantile`, `observed`, `predicted`.
#' * `bcdm_delta_gof()`: `participant`, `gof_hcdm`, `gof_bddm` and `delta_gof`. Negative favours the BDDM.
#' @seealso [plot.bcdm_check()] and [pp_check()] for plots, and [simulate.bcdm_fit()] for predicted trials.
#' @examplesIf bcdm:::python_is_ready()
#' trials <- bcdm_trials(bcdm_example[1:300, ], "rating", "rt", "participant", "condition", c(0, 100))
#' hcdm <- bcdm_fit(trials, "hcdm")
#' bcdm_check(hcdm)$cells
#' head(predict(hcdm))
#' bcdm_delta_gof(hcdm, bcdm_fit(trials, "bddm"))
#' @export
bcdm_check <- function(fit, replicates = 100, by = NULL) {
  by <- kept_names(rlang::enquo(by), "by", checked(fit, fit_classes, "fit"))
  found <- call_python("check", fit = fit, replicates = replicates, by = by)
  tables <- intersect(c("summary", "cells", "quantiles", "by"), names(found))
  found[tables] <- lapply(found[tables], restore_labels, fit$labels)
  new_result(c(found, model = fit$model), c("bcdm_check", "bcdm_tables"))
}

#' @rdname bcdm_check
#' @export
predict.bcdm_fit <- function(object, ..., replicates = 100, participant = NULL) {
  if (...length() > 0) {
    fail("predict() takes only `replicates` and `participant`, by name. New rows need a multilevel fit.")
  }
  stored_table(object, "quantiles", participant = participant, replicates = replicates)
}

#' @rdname bcdm_check
#' @export
bcdm_delta_gof <- function(hcdm, bddm) {
  hcdm <- checked(hcdm, "bcdm_fit", "hcdm")
  restore_labels(call_python("delta_gof", hcdm = hcdm, bddm = checked(bddm, "bcdm_fit", "bddm")), hcdm$labels)
}
