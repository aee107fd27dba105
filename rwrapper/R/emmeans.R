#' Marginal means with emmeans
#'
#' `emmeans()`, `pairs()`, `contrast()`, `emtrends()` and the rest take a multilevel fit, with the further argument
#' `parameter`: any parameter, role or derived value, such as `"caution"` or `"location"`. By default it is the
#' first formula's. `"direction"` comes on your rating scale, and each result names its parameter.
#'
#' The results are in natural units, and averaged over new participants and items, so they need no
#' `type = "response"`. They differ a little from those of [bcdm_means()]: emmeans weighs the levels of the other
#' factors equally, holds covariates at their means, and reports medians with highest density intervals. What the
#' data cannot estimate is shown as `nonEst`.
#'
#' @param object A fit from [bcdm_multilevel()].
#' @param parameter What to give the means of.
#' @param trms,xlev,grid,... As emmeans passes them.
#' @return What emmeans needs to make its reference grid.
#' @examples
#' \dontrun{
#' pairs(emmeans::emmeans(study, ~ group | valence, parameter = "location"))
#' emmeans::emtrends(study, ~1, var = "anhedonia", parameter = "speed")
#' }
#' @name bcdm-emmeans
#' @exportS3Method emmeans::recover_data
recover_data.bcdm_multilevel <- function(object, parameter = NULL, ...) { # nolint: object_name_linter.
  # emmeans takes text for the reason why it cannot go on. It would replace an error by advice of its own.
  tryCatch(predictor_data(object, parameter, ...names()), bcdm_input_error = conditionMessage)
}

predictor_data <- function(study, parameter, further) {
  # emtrends() passes the data back column by column.
  check_known(grep("^data([.]|$)", further, value = TRUE, invert = TRUE), c("parameter", emmeans_arguments()))
  data <- call_python("predictors", study = study, parameter = emmeans_parameter(study, parameter))
  predictors <- names(data)
  if (length(predictors) == 0) {
    data <- data.frame("1" = 1, check.names = FALSE)
  }
  sum <- Reduce(function(sum, name) call("+", sum, as.name(name)), predictors, 1)
  terms <- stats::terms(rlang::new_formula(NULL, sum, baseenv()))
  structure(data, call = quote(bcdm_multilevel()), terms = terms, predictors = names(data), responses = character())
}

# emmeans hands its dots to every step, so these may arrive too.
emmeans_arguments <- function() {
  steps <- c(
    "ref_grid", "emmeans", "emtrends", "emmip.default", "emmip_ggplot", "joint_tests", "summary.emmGrid",
    "hpd.summary", "contrast.emmGrid", "pairs.emmGrid", "regrid"
  )
  functions <- Filter(is.function, mget(steps, asNamespace("emmeans"), ifnotfound = list(NULL)))
  c(unlist(lapply(functions, function(step) names(formals(step))), use.names = FALSE), "misc")
}

#' @rdname bcdm-emmeans
#' @exportS3Method emmeans::emm_basis
emm_basis.bcdm_multilevel <- function(object, trms, xlev, grid, parameter = NULL, ...) { # nolint: object_name_linter.
  parameter <- emmeans_parameter(object, parameter)
  draws <- call_python("grid_draws", study = object, parameter = parameter, grid = wire_frame(grid))
  is_missing <- is.na(draws[1, ])
  draws[, is_missing] <- 0
  rows <- diag(ncol(draws))
  # Of an object's notes, only this one outlives pairs() and contrast().
  name_parameter <- function(object, ...) {
    object@misc$avgd.over <- paste0("participant (for ", parameter, ", in natural units)")
    object
  }
  list(
    X = rows, bhat = colMeans(draws), nbasis = if (any(is_missing)) rows[, is_missing, drop = FALSE] else matrix(NA),
    V = stats::cov(draws), dffun = function(k, dfargs) Inf, dfargs = list(), post.beta = draws,
    misc = list(postGridHook = name_parameter)
  )
}

#' @exportS3Method emmeans::recover_data
recover_data.bcdm_fit <- function(object, ...) { # nolint: object_name_linter.
  no_population
}

emmeans_parameter <- function(study, parameter) {
  found <- contents_of(checked(study, "bcdm_multilevel"))
  first <- c(found$asked, found$roles$direction, found$parameters)[[1]]
  if (identical(first, found$roles$speed)) first <- role_values(found, "speed")
  is_direction <- identical(parameter, "direction") || (is.null(parameter) && identical(first, found$roles$direction))
  if (is_direction && "location" %in% found$parameters) "location" else parameter %||% first
}
