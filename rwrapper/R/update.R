#' Fit again with changes
#'
#' Everything else stays as it was, the seed too.
#'
#' @param object A fit from [bcdm_fit()] or [bcdm_multilevel()].
#' @param ... Arguments of the function that made it. For a multilevel fit also formulas: each replaces the one for
#'   its parameter, and `.` stands for what that had, as in `caution ~ . + age`. With no parameter on the left, the
#'   first formula is meant. Participant terms that were completed for you are completed anew, to suit the new terms.
#'   If you add or remove a participant term yourself, the others stay as the fit prints them. With another `model`,
#'   formulas and priors of parameters that it lacks are left out, with a warning.
#' @param newdata Other trials, or a data frame with the same columns. A formula with a new column needs it.
#' @return A fit of the same kind.
#' @examplesIf bcdm:::python_is_ready()
#' fit <- bcdm_fit(bcdm_example[1:300, ], "hcdm", "rating", "rt", "participant", "condition", c(0, 100))
#' update(fit, model = "bddm", draws = 200)
#' @export
update.bcdm_fit <- function(object, ..., newdata = NULL) {
  if (any(rlang::names2(list(...)) == "")) {
    fail("Name the arguments. Formulas need bcdm_multilevel().")
  }
  options <- origin_of(object)$options
  # Before there was `habits`, a fit recorded FALSE where `practice` was left out.
  if (is.null(options$habits) && isFALSE(options$practice)) object$made_from$options$practice <- NULL
  fit_again(bcdm_fit, object, list(...), newdata, parent.frame())
}

#' @rdname update.bcdm_fit
#' @export
update.bcdm_multilevel <- function(object, ..., newdata = NULL) {
  changes <- list(...)
  is_formula <- rlang::names2(changes) %in% c("", "formula.", "formulas")
  given <- origin_of(object)$options$formulas
  texts <- formula_texts(changes[is_formula])
  formulas <- call_python("update_formulas", study = object, given = given, changes = texts)
  changes <- c(changes[!is_formula], list(formulas = formulas))
  # A fit that records no such option is from a release without the rivals.
  changes$rivals <- changes$rivals %||% origin_of(object)$options$rivals %||% FALSE
  fit_again(bcdm_multilevel, object, changes, newdata, parent.frame())
}

origin_of <- function(fit) {
  checked(fit, fit_classes, "object")$made_from %||%
    fail("This fit does not record its options: it is from a report, a file or an early release. Fit the trials anew.")
}

fit_again <- function(fitter, fit, changes, newdata, caller) {
  origin <- origin_of(fit)
  options <- origin$options
  options[names(changes)] <- changes
  if (rlang::is_string(changes$model) && changes$model != fit$model) {
    options <- carried_over(options, fit$model, has_new_priors = "priors" %in% names(changes))
  }
  if (!is.null(newdata) && !inherits(newdata, "bcdm_trials")) {
    loading <- origin$trials$loading %||% fail("Give `newdata` from bcdm_trials().")
    options <- c(options, loading[setdiff(names(loading), names(options))])
  }
  do.call(fitter, c(list(newdata %||% origin$trials), options), envir = caller)
}

# What another model can use of the formulas and the earlier priors.
carried_over <- function(options, old_model, has_new_priors) {
  priors <- if (!has_new_priors) names(options$priors)
  kept <- call_python("carry_over", formulas = options$formulas, priors = priors, old = old_model, new = options$model)
  if (!is.null(options$formulas)) options$formulas <- kept$formulas
  if (!is.null(priors)) options$priors <- options$priors[kept$priors]
  options
}
