#' Which model suits each participant
#'
#' An ensemble of classifiers gives each participant's posterior probability of the HCDM and of the BDDM.
#' The better model need not fit well: see [bcdm_diagnostics()]. For real people give `habits = TRUE`. Without it the
#' classifiers are the article's, which slider habits can make sure of the wrong model.
#'
#' @inheritParams bcdm_fit
#' @param prior_odds How many times as likely the HCDM is as the BDDM, before seeing the data.
#' @param seed Chooses among the trials of a condition that has more than the networks take. By
#'   default it is drawn from R's random numbers.
#' @param habits Whether to allow for anchors, rounding and practice, as in [bcdm_fit()].
#' @param anchors,rounding,practice With `habits`, as in [bcdm_fit()].
#' @param x A comparison.
#' @param members Whether to give each classifier's own answer.
#' @return A `bcdm_comparison` object. `summary()` and `as.data.frame()` give `participant`, `p_hcdm`, `p_bddm`,
#'   `sd` and `evidence`, which is strong above 0.95. A large `sd` between the classifiers warns of data that
#'   neither model explains. `plot()` shows the participants in order, with every classifier's answer.
#' @seealso [bcdm_delta_gof()] and [bcdm_compare_loo()] for second opinions.
#' @examplesIf bcdm:::python_is_ready()
#' comparison <- bcdm_compare(
#'   bcdm_example,
#'   rating = "rating", rt = "rt", participant = "participant", condition = "condition", scale = c(0, 100)
#' )
#' comparison
#' head(summary(comparison))
#' plot(comparison)
#' @export
bcdm_compare <- function(data, ..., prior_odds = 1, seed = NULL, networks = NULL, habits = FALSE, anchors = NULL,
                         rounding = NULL, practice = NULL) {
  if (inherits(data, fit_classes)) {
    fail(
      "bcdm_compare() takes the trials, not a fit: its classifiers read the data themselves. ",
      "To compare two fits, use bcdm_compare_loo()."
    )
  }
  trials <- as_trials(data, rlang::enquos(...), bcdm_compare)
  fields <- call_python(
    "compare",
    trials = trials, prior_odds = prior_odds, seed = chosen_seed(seed), networks = expanded(networks),
    habits = habits, anchors = anchors, rounding = rounding, practice = practice
  )
  new_stored(fields, trials$labels, "bcdm_comparison")
}

#' @export
summary.bcdm_comparison <- function(object, ...) {
  check_no_dots(...)
  kept_table(object, "summary")
}

#' @rdname bcdm_compare
#' @export
as.data.frame.bcdm_comparison <- function(x, ..., members = FALSE) {
  check_frame_dots(...)
  kept_table(x, if (check_flag(members, "members")) "members" else "summary")
}
