#' Simulate and predict from a multilevel fit
#'
#' Given `people`, `trials` or a `size`, `simulate()` draws studies of new people and items, with their habits. Each
#' comes from one draw of the population. Without those it replicates the fitted people, as [simulate.bcdm_fit()] does.
#'
#' `predict()` gives what the model expects of new rows. They need a column for each predictor. A participant or item
#' that was fitted has its own effects; one that is unknown or left out is a new one. Without an order, a row is the
#' trial that the parameters describe.
#'
#' @param object A fit from [bcdm_multilevel()]. `simulate()` also takes a design from [bcdm_plan_study()].
#' @inheritParams simulate.bcdm_fit
#' @param people The number of new people, in all groups together. The groups keep their proportions.
#' @param trials The number of usable trials in each of a person's conditions. By default as in the fit.
#' @param parameter,by,size,contrast Set one effect to a size of your choice, as in [bcdm_power()].
#' @param ... For `predict()`, `newdata` without its name.
#' @param newdata A data frame. Without it, the result is that of [predict.bcdm_fit()].
#' @param replicates Without `newdata`, the number of replicated studies.
#' @param level The probability of a single trial's interval.
#' @return
#' * `simulate()`: a data frame of `participant`, `condition`, `rt` and `rating`; any `order`, `start` and covariates;
#'   and the `replicate`.
#' * `predict()`: `newdata`, with `rating_mean`, `rating_lower` and `rating_upper`, and the same for `rt`.
#' @examples
#' \dontrun{
#' simulate(study, people = 60, trials = 30)
#' predict(study, expand.grid(valence = c("negative", "positive"), group = "patient"))
#' }
#' @export
simulate.bcdm_multilevel <- function(object, nsim = 1, seed = NULL, participant = NULL, ..., people = NULL,
                                     trials = NULL, parameter = NULL, by = NULL, size = NULL, contrast = NULL) {
  check_no_dots(...)
  options <- list(
    people = people, trials = trials, parameter = parameter, by = source_names(rlang::enquo(by), "by", object),
    size = size, contrast = contrast
  )
  if (inherits(object, "bcdm_multilevel") && all(vapply(options, is.null, TRUE))) {
    return(simulate.bcdm_fit(object, nsim, seed, participant))
  }
  if (!is.null(participant)) fail("New people have no `participant` to choose. Leave it out.")
  found <- rlang::exec(
    call_python, "new_studies",
    source = as_source(object), count = nsim, seed = chosen_seed(seed), !!!options
  )
  labels <- object$labels
  labels$participant <- NULL
  restore_labels(found, labels)
}

#' @export
simulate.bcdm_plan_study <- simulate.bcdm_multilevel

#' @rdname simulate.bcdm_multilevel
#' @export
predict.bcdm_multilevel <- function(object, ..., replicates = 100, participant = NULL, newdata = NULL, level = 0.95,
                                    seed = NULL) {
  if (...length() == 1 && is.null(...names()) && is.null(newdata)) newdata <- ..1 else check_no_dots(...)
  if (is.null(newdata)) {
    return(predict.bcdm_fit(object, replicates = replicates, participant = participant))
  }
  if (!is.data.frame(newdata) || !is.null(participant)) {
    fail("`newdata` must be a data frame. Any participants go into its column of ids.")
  }
  rows <- wire_frame(newdata)
  found <- call_python("predict", study = object, new_rows = rows, level = level, seed = chosen_seed(seed))
  newdata[names(found)] <- found
  newdata
}
