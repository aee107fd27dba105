#' A fit's estimates
#'
#' @param object,x A fit from [bcdm_fit()]. `coef()` also takes one from [bcdm_multilevel()].
#' @param level The probability of the central interval from `lower` to `upper`.
#' @param statistic `"mean"` or `"median"`.
#' @param participant The ids of those to include. By default everyone.
#' @param parameters The names or roles (`"speed"`, `"direction"`, `"caution"`) of those to include. By default all.
#' @param ... Not used.
#' @return
#' * `summary()`: a data frame of `participant`, `condition`, `parameter`, `mean`, `sd`, `median`, `lower`,
#'   `upper` and `bound`, then your own columns of conditions and covariates. A parameter that a participant's
#'   conditions share has one row, with `NA` as its condition. `bound` is `"at least"` or `"at most"` where a limit
#'   of the prior cuts the estimate off.
#' * `coef()`: a data frame with a row for each participant and condition, and a column for each parameter, as
#'   [bcdm_simulate()] takes it. Shared parameters repeat across conditions, so **a test on these rows counts each
#'   person several times**. Use [bcdm_people()] for that.
#' * `as.data.frame()`: the same with a row for each `draw`, and your own columns.
#' @seealso [bcdm-draws] for the posterior and bayesplot packages.
#' @examplesIf bcdm:::python_is_ready()
#' fit <- bcdm_fit(bcdm_example[1:300, ], "hcdm", "rating", "rt", "participant", "condition", c(0, 100))
#' summary(fit, level = 0.9, parameters = c("location", "caution"))
#' coef(fit)
#' head(as.data.frame(fit))
#' @export
summary.bcdm_fit <- function(object, level = 0.95, participant = NULL, ..., parameters = NULL) {
  check_no_dots(...)
  found <- contents_of(object)
  table <- at_level(found$estimates, found$draws, level, draw_columns(found))
  rows <- rows_of(table, participant)
  is_chosen <- table$parameter[rows] %in% chosen_parameters(found, parameters)
  restore_labels(take_rows(table, rows[is_chosen]), object$labels)
}

#' @rdname summary.bcdm_fit
#' @export
coef.bcdm_fit <- function(object, statistic = c("mean", "median"), participant = NULL, ...) {
  check_no_dots(...)
  statistic <- check_choice(statistic, c("mean", "median"), "statistic")
  found <- contents_of(object)
  cells <- rows_of(found$cells, participant)
  values <- by_parameter(found, cells, function(rows) found$estimates[[statistic]][rows])
  cbind(restore_labels(take_rows(found$cells[1:2], cells), object$labels), values)
}

#' @export
coef.bcdm_multilevel <- coef.bcdm_fit

#' @rdname summary.bcdm_fit
#' @export
as.data.frame.bcdm_fit <- function(x, ..., participant = NULL) {
  check_frame_dots(...)
  found <- contents_of(x)
  cells <- rows_of(found$cells, participant)
  columns <- draw_columns(found)
  labels <- restore_labels(take_rows(found$cells, rep(cells, each = nrow(found$draws))), x$labels)
  values <- by_parameter(found, cells, function(rows) as.vector(found$draws[, columns[rows]]))
  is_taken <- names(labels) %in% c("draw", names(values))
  names(labels)[is_taken] <- paste0(names(labels)[is_taken], "_covariate")
  list2DF(c(labels[1:2], list(draw = rep(seq_len(nrow(found$draws)), length(cells))), values, labels[-(1:2)]))
}

#' One row for each participant
#'
#' The table for a test or a correlation of your own, in which each person counts once. The estimates are noisy,
#' which weakens correlations; [bcdm_multilevel()] allows for that.
#'
#' @param fit A fit from [bcdm_fit()]. One from [bcdm_multilevel()] works too, but its estimates are drawn towards
#'   their group's mean, so do not test them again.
#' @return A data frame of `participant`, the covariates that have one value a person, `flagged` (see
#'   [bcdm_diagnostics()]) and the posterior means. A parameter that varies by condition has a column for each, such
#'   as `l_neutral`, unless everybody has only one condition. In a multilevel fit the columns follow the parameter's
#'   own formula, as `a_session2` does.
#' @examplesIf bcdm:::python_is_ready()
#' fit <- bcdm_fit(
#'   bcdm_pictures, "hcdm",
#'   rating = rating, rt = rt, participant = id, condition = valence, covariates = c(group, anhedonia),
#'   scale = c(0, 100)
#' )
#' people <- bcdm_people(fit)
#' t.test(a ~ group, people)
#' t.test(people$l_negative, people$l_positive, paired = TRUE)
#' @export
bcdm_people <- function(fit) {
  kept_table(from_data(fit), "people")
}

# For each row of a fit's estimates, the column of its draws.
draw_columns <- function(found) {
  order(order(match(found$estimates$parameter, found$parameters)))
}

by_parameter <- function(found, cells, take) {
  columns <- stats::setNames(seq_along(found$parameters), found$parameters)
  list2DF(lapply(columns, function(column) take(found$rows[cells, column])))
}

at_level <- function(table, draws, level, columns = seq_len(ncol(draws))) {
  if (check_level(level) != 0.95) {
    ends <- apply(draws, 2, stats::quantile, (1 + c(-level, level)) / 2, names = FALSE)
    table[c("lower", "upper")] <- list(ends[1, columns], ends[2, columns])
  }
  table
}

# In figures and means a role stands for what measures it: the BDDM's speed is its height.
role_values <- function(found, parameters) {
  if (!is.null(parameters)) unlist(lapply(as.character(parameters), function(name) found$role_values[[name]] %||% name))
}

chosen_parameters <- function(found, parameters, known = found$parameters) {
  names <- unname(vapply(as.character(parameters %||% known), function(name) found$roles[[name]] %||% name, ""))
  if (length(names) == 0 || !all(names %in% known)) {
    fail("`parameters` must be among ", toString(c(known, names(found$roles))), ".")
  }
  unique(names)
}
