#' Evidence accumulation models for slider ratings with response times
#'
#' Start with `vignette("bcdm")`. [bcdm_multilevel()] tests effects, [bcdm_fit()] fits each person alone, and
#' [bcdm_report()] does a whole analysis in one call.
#'
#' @section Saving results:
#' Results are plain R objects. Keep them with [saveRDS()]; later releases of bcdm open them too. They
#' print, summarise, plot and give their draws on a machine that has bcdm and no Python.
#'
#' @section Conditions:
#' Errors have the class `bcdm_error`. Those about your input also have `bcdm_input_error`, and where it
#' applies `bcdm_data_error`, `bcdm_config_error` (priors) or `bcdm_format_error` (damaged objects or
#' networks). Those about Python have `bcdm_setup_error`. Notes on the data are warnings of the class
#' `bcdm_data_warning`, and stay in the result's `notes`.
#'
#' @section Options:
#' `options(bcdm.progress = TRUE)` shows the progress of long work. That is the default in interactive use.
#'
#' @references Wu, Szűcs, Moors and Tuerlinckx (2026). Extending evidence accumulation models to bounded
#'   continuous self-report data. arXiv:2604.26055.
#' @importFrom rlang .data %||%
#' @importFrom stats coef confint fitted nobs predict residuals simulate update
#' @keywords internal
"_PACKAGE"
