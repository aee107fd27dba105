#' Analyse a study and write a report
#'
#' Writes `report.html` with its tables into a folder. Given multilevel fits or formulas, it has the answer in plain
#' words, the explanations, interactions and checks, and a methods paragraph. Else it fits each person under both
#' models, and compares and checks those fits.
#'
#' @inheritParams bcdm_fit
#' @inheritParams bcdm_compare
#' @param data As in [bcdm_fit()]. Or earlier results of the same trials, one or a list, from [bcdm_fit()],
#'   [bcdm_multilevel()] and [bcdm_compare()]. They are used as they are. Given one model's single fit, the other model
#'   is fitted alike.
#' @param out The folder to write to. It is made if need be.
#' @param priors As in [bcdm_fit()]. Left out, they are wide where `anchors = "auto"` leads to any habit, and
#'   else the article's.
#' @param anchors As in [bcdm_fit()]. `NULL` gives the article's analysis, unless `habits` is `TRUE`.
#' @param habits `TRUE` allows for them as in [bcdm_fit()], and `FALSE` gives the article's analysis. By default they
#'   are allowed for where the study shows any, unless `method = "amortized"`.
#' @param practice As in [bcdm_fit()]. By default it is on when the trials have an order, except in the
#'   article's analysis.
#' @param formulas One formula or a list of them, as in [bcdm_multilevel()]. Both models are then fitted with
#'   them, and the report is about those fits.
#' @param single_fits Whether a report of multilevel fits also fits each person alone, under both models. By default
#'   it does only if such a fit is among the earlier results.
#' @param rivals As in [bcdm_multilevel()], for the fits with `formulas`.
#' @param networks One or more folders of networks that you trained in Python. By default the package's own.
#' @param overwrite Whether to replace earlier results in `out`.
#' @return A list of `report` (the path of the HTML file), its main `findings` and `notes`, `fits` (a
#'   [bcdm_fit()] for each model), `studies` (the multilevel fits), a `methods` paragraph on those, and
#'   `comparison` (see [bcdm_compare()]).
#' @examplesIf bcdm:::python_is_ready()
#' \donttest{
#' trials <- bcdm_trials(bcdm_example[1:450, ], "rating", "rt", "participant", "condition", c(0, 100))
#' analysis <- bcdm_report(trials, tempfile("results"))
#' coef(analysis$fits$hcdm)
#' if (interactive()) browseURL(analysis$report)
#' }
#' @export
bcdm_report <- function(data, out, ..., draws = 1000, seed = NULL, method = "auto", priors = NULL,
                        anchors = "auto", prior_odds = 1, networks = NULL, overwrite = FALSE,
                        rounding = NULL, practice = NULL, formulas = NULL, rivals = TRUE, habits = NULL,
                        single_fits = NULL) {
  if (!missing(out) && inherits(out, fit_classes)) {
    fail("Give several results as a list, as in `bcdm_report(list(hcdm, bddm), out = \"results\")`.")
  }
  if (missing(out) || !rlang::is_string(out) || !nzchar(out)) {
    fail("Name the folder to write to, as in `out = \"results\"`.")
  }
  formulas <- formula_texts(formulas)
  earlier <- earlier_results(data, ...)
  trials <- earlier[[1]] %||% as_trials(data, rlang::enquos(...), bcdm_report, formulas)
  of_single_fits <- rlang::list2(
    draws = draws, seed = chosen_seed(seed), method = method, priors = as_priors(priors), anchors = anchors,
    networks = expanded(networks), rounding = rounding, practice = practice, habits = habits,
    !!!habit_options(rlang::enquos(...))
  )
  found <- rlang::exec(
    call_python, "analyse",
    trials = earlier %||% trials, out = expanded(out), prior_odds = prior_odds, formulas = formulas, rivals = rivals,
    overwrite = check_flag(overwrite, "overwrite"), single_fits = single_fits, !!!of_single_fits
  )
  fits <- lapply(found$fits, new_stored, trials$labels, "bcdm_fit")
  if (length(fits) == 0) {
    fits <- structure(list(), source = list(trials = trials, options = of_single_fits), class = "bcdm_fits_on_request")
  }
  fields <- list(
    report = normalizePath(found$report), findings = found$findings, notes = found$notes,
    methods = found$methods, fits = fits,
    studies = lapply(found$studies, new_stored, trials$labels, "bcdm_multilevel"),
    comparison = if (!is.null(found$comparison)) new_stored(found$comparison, trials$labels, "bcdm_comparison")
  )
  new_result(fields, "bcdm_report")
}

# A report of multilevel fits has no single ones. Code that names one gets it fitted then.
#' @export
`[[.bcdm_fits_on_request` <- function(x, i, ...) {
  source <- attr(x, "source")
  found <- rlang::exec(call_python, "report_fit", source = source$trials, model = i, !!!source$options)
  new_stored(found, source$trials$labels, "bcdm_fit")
}

#' @export
`$.bcdm_fits_on_request` <- function(x, name) {
  x[[name]]
}

#' @export
print.bcdm_fits_on_request <- function(x, ...) {
  writeLines("No single fits were asked for. `$hcdm` and `$bddm` each make one.")
  invisible(x)
}

earlier_results <- function(data, ...) {
  parts <- if (inherits(data, "bcdm_stored")) list(data) else if (rlang::is_bare_list(data)) unname(data)
  if (length(parts) == 0 || inherits(data, "bcdm_trials")) {
    return(NULL)
  }
  if (...length() > 0) {
    fail("Results that are fitted already take no data options. Give several as `list(hcdm, bddm)`.")
  }
  lapply(parts, checked, c(fit_classes, "bcdm_comparison"), "data")
}

#' @export
print.bcdm_report <- function(x, ...) {
  sentences <- c(checked(x, "bcdm_report")$findings, sprintf("Note: %s", x$notes))
  writeLines(c(strwrap(sentences, exdent = 2), paste("Report:", x$report)))
  invisible(x)
}
