#' Marginal means with emmeans
#'
#' `emmeans()`, `pairs()`, `contrast()`, `emtrends()` and the rest take a multilevel fit, with the further argument
#' `parameter`: any parameter, role or derived value, such as `"caution"` or `"location"`. By default it is the
#' first formula's.
#'
#' The results are in natural units, and averaged over new participants and items, so they need no
#' `type = "response"`. They differ a little from those of [bcdm_means()]: emmeans weighs the levels of the other
#' factors equally, holds covariates at their means, and reports medians with highest density intervals.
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
  data <- call_python("predictors", study = object, parameter = parameter %||% first_parameter(object))
  predictors <- names(data)
  if (length(predictors) == 0) {
    data <- data.frame("1" = 1, check.names = FALSE)
  }
  sum <- Reduce(function(sum, name) call("+", sum, as.name(name)), predictors, 1)
  terms <- stats::terms(rlang::new_formula(NULL, sum, baseenv()))
  structure(data, call = quote(bcdm_multilevel()), terms = terms, predictors = names(data), responses = character())
}

#' @rdname bcdm-emmeans
#' @exportS3Method emmeans::emm_basis
emm_basis.bcdm_multilevel <- function(object, trms, xlev, grid, parameter = NULL, ...) { # nolint: object_name_linter.
  parameter <- parameter %||% first_parameter(object)
  draws <- call_python("grid_draws", study = object, parameter = parameter, grid = wire_frame(grid))
  list(
    X = diag(ncol(draws)), bhat = colMeans(draws), nbasis = matrix(NA), V = stats::cov(draws),
    dffun = function(k, dfargs) Inf, dfargs = list(), post.beta = draws,
    misc = list(initMesg = paste0("The population's mean ", parameter, ", in natural units"))
  )
}

# emmeans takes text for the reason why it cannot go on.
#' @exportS3Method emmeans::recover_data
recover_data.bcdm_fit <- function(object, ...) { # nolint: object_name_linter.
  no_population
}

first_parameter <- function(study) {
  found <- contents_of(checked(study, "bcdm_multilevel"))
  c(found$asked, found$roles$direction, found$parameters)[[1]]
}
