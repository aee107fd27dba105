#' Simulate trials from known parameters
#'
#' @inheritParams bcdm_fit
#' @param parameters A data frame, or a list of its columns, with a row for each participant and condition and
#'   a column for each parameter, as `coef()` gives. `participant`, `condition` and `p_guess` may be left out.
#' @param trials The number of trials for every row, or one number for each row.
#' @param scale The slider's low and high ends.
#' @param step Round the ratings to scale points this far apart.
#' @param rt_range Give only trials inside this window, in seconds. Each row still gets its number.
#' @param anchors Ratings at which people cluster. Each needs a column of shares, such as `anchor_50`, and
#'   `anchor_exact` is the share of those ratings that are put exactly on the anchor. Columns such as
#'   `width_50` and `offset_50` may shape the rest. `"auto"` takes the anchors, and `rounding`, from the names
#'   of the columns.
#' @param rounding Units to whose multiples people round. Each needs a column of shares, such as `round_10`.
#' @param practice Whether responses speed up by the column `practice`. Each participant's rows are then mixed
#'   into one session, the result has its `order`, and the other parameters describe the middle trial.
#' @param ... Any further habit, by its kind. `spread = TRUE` and `travel = TRUE` use the columns of those names.
#' @param start With `travel`, the rating at which the handle starts. Without it, `travel` counts from the middle, and
#'   a column `travel_tilt` may add a slope on the rating.
#' @return A data frame of `participant`, `condition`, `rt` and `rating`. A trial with no decision after 15
#'   seconds has `NA`.
#' @examplesIf bcdm:::python_is_ready()
#' parameters <- data.frame(
#'   condition = c("low", "high"), l = 3, phi = c(1, 2), a = 3, z1 = 0, z2 = 0.2, ter = 0.5
#' )
#' study <- bcdm_simulate("hcdm", parameters, trials = 100, scale = c(0, 100), step = 1)
#' aggregate(cbind(rating, rt) ~ condition, study, mean)
#' @export
bcdm_simulate <- function(model, parameters, trials = 48, seed = NULL, scale = c(0, 1), step = NULL,
                          rt_range = NULL, anchors = NULL, rounding = NULL, practice = FALSE, ..., start = NULL) {
  parameters <- parameter_table(parameters)
  study <- rlang::exec(
    call_python, "simulate",
    model = model, parameters = wire_frame(parameters), trials = trials, seed = chosen_seed(seed),
    scale = scale, step = step, rt_range = rt_range, anchors = anchors, rounding = rounding, practice = practice,
    start = start, !!!only_habits(rlang::enquos(...), bcdm_simulate)
  )
  roles <- c(participant = "participant", condition = "condition")
  restore_labels(study, lapply(roles, function(role) label_record(parameters[[role]])))
}

parameter_table <- function(parameters) {
  if (is.data.frame(parameters)) {
    return(parameters)
  }
  sizes <- lengths(parameters)
  if (!rlang::is_named(parameters) || !all(sizes %in% c(1, max(sizes)))) {
    fail("`parameters` must be a data frame, or a named list of columns of one length.")
  }
  list2DF(lapply(as.list(parameters), rep, length.out = max(sizes)))
}

#' Simulate data sets from a fit
#'
#' Each data set comes from another posterior draw. It has the real one's size, response time window,
#' scale points and habits.
#'
#' @inheritParams bcdm_check
#' @param object A fit from [bcdm_fit()].
#' @param nsim The number of data sets, at most the fit's `draws`.
#' @param seed A whole number. By default it is drawn from R's random numbers.
#' @return A data frame of `participant`, `condition`, `replicate`, `rt` and `rating`.
#' @examplesIf bcdm:::python_is_ready()
#' fit <- bcdm_fit(bcdm_example[1:150, ], "hcdm", "rating", "rt", "participant", "condition", c(0, 100))
#' aggregate(rating ~ condition + replicate, simulate(fit, nsim = 2), mean)
#' @export
simulate.bcdm_fit <- function(object, nsim = 1, seed = NULL, participant = NULL, ...) {
  check_no_dots(...)
  stored_table(object, "replicates", participant = participant, count = nsim, seed = chosen_seed(seed))
}
