#' Recovery and calibration for a planned design
#'
#' Simulates people from the prior with your design, and shows what the networks make of them. Compare
#' designs to see how many trials you need. What you leave out is 4 conditions of 45 trials, response times of
#' 0.1 to 15 seconds and 101 scale points, or the nearest that the networks take.
#'
#' @inheritParams bcdm_fit
#' @param model `"hcdm"`, `"bddm"` or `"comparison"`.
#' @param conditions The number of conditions.
#' @param trials The number of trials in every condition, or one number for each condition.
#' @param rt_range The response times that are kept, in seconds.
#' @param points The number of scale points.
#' @param guesses Everyone's share of guesses. By default it is drawn from the prior.
#' @param people How many people to simulate.
#' @param habits As in [bcdm_fit()]. The people then have anchors at 0, 50 and 100, rounding to 10 if the scale is
#'   fine enough, practice and the wide priors.
#' @param priors As in [bcdm_fit()]. The people are drawn from it.
#' @param anchors,rounding,practice As in [bcdm_fit()], on a scale of 0 to 100, and never `"auto"`. Each
#'   person's habits are drawn from their priors.
#' @param ... Any further habit, by its kind.
#' @return A list of data frames, with `print()`, `summary()` and [plot()][plot.bcdm_recovery] methods.
#' * For a model, `summary` has each parameter's `r`, `mae`, `rmse`, `bias`, `contraction` and the `coverage` of
#'   its 90% intervals, and the errors' `unit`. `estimates` has every true value beside its estimate, and `ranks`
#'   the calibration curves.
#' * For the comparison, `summary` has the `accuracy` and the expected calibration error, `ece`. The others are
#'   `calibration` and `confusion`.
#' @examplesIf bcdm:::python_is_ready()
#' recovery <- bcdm_validate("hcdm", conditions = 2, trials = 40, people = 30, draws = 100)
#' recovery
#' plot(recovery)
#' @export
bcdm_validate <- function(model, conditions = NULL, trials = NULL, rt_range = NULL, points = NULL,
                          guesses = NULL, people = 1000, draws = 500, method = "amortized", seed = NULL,
                          networks = NULL, priors = NULL, anchors = NULL, rounding = NULL,
                          practice = NULL, ..., habits = FALSE) {
  if (inherits(model, "bcdm_stored")) {
    fail(
      "bcdm_validate() simulates a planned design, and takes a `model` by its name: \"hcdm\", \"bddm\" or ",
      "\"comparison\". To judge a fit, use bcdm_check(), bcdm_diagnostics() and bcdm_loo()."
    )
  }
  found <- rlang::exec(
    call_python, "validate",
    model = model, conditions = conditions, trials = trials, rt_range = rt_range, points = points,
    guesses = guesses, people = people, draws = draws, method = method, seed = chosen_seed(seed),
    networks = expanded(networks), priors = as_priors(priors), anchors = anchors, rounding = rounding,
    practice = practice, habits = habits, !!!only_habits(rlang::enquos(...), bcdm_validate)
  )
  new_result(found, c(if (is.null(found$estimates)) "bcdm_classification" else "bcdm_recovery", "bcdm_tables"))
}
