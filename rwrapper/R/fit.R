#' Fit a model to each participant
#'
#' Estimates the half-circular diffusion model (HCDM) or the beta drift diffusion model (BDDM). Read
#' [bcdm_diagnostics()] before you report the estimates. To test effects, use [bcdm_multilevel()].
#'
#' @section Parameters:
#' | model | for each condition | shared by a participant's conditions |
#' |---|---|---|
#' | HCDM | `l` (speed), `phi` (direction, 0 to pi) | `a` (caution), `z1`, `z2` (start) |
#' | BDDM | `mu` (mean), `kappa` (concentration), `h` (scale) | `a` (caution), `rho` (smoothness of the noise) |
#'
#' Both have `ter`, the non-decision time in seconds, and `p_guess`, the share of guesses. A positive `z1` is
#' a bias towards low ratings. Derived values come along, among them `location`: where the evidence points,
#' on your own scale. Printing a fit says what each means.
#'
#' @param data Trials from [bcdm_trials()]; or a data frame or path, with that function's arguments in `...`.
#' @param model `"hcdm"` or `"bddm"`.
#' @param ... Passed to [bcdm_trials()]: `rating`, `rt`, `scale`, `participant`, `condition` and the rest.
#' @param draws The number of posterior draws for each participant.
#' @param seed A whole number. It gives the same result as that seed in Python. By default it is drawn from
#'   R's random numbers, so that [set.seed()] fixes the result.
#' @param method `"amortized"` draws from a trained network, in seconds. `"mcmc"` samples with a learned
#'   likelihood: slower, and truer where the data stray from the model. `"auto"` keeps a participant's
#'   amortized draws if the likelihood vouches for them, and else runs MCMC.
#' @param habits Whether to allow for what real people do, by any `method`: the anchors and rounding that the
#'   ratings show, practice if the trials have an `order`, and the wide priors. Use it for real data. `priors`,
#'   `anchors`, `rounding` and `practice` override their part of it; without it they need MCMC.
#' @param priors `"wide"`, which reaches past the article's ranges; or, for MCMC, a list of changes to the
#'   prior. Each is a range, a fixed value or a list, as in
#'   `list(ter = c(0, 1), z1 = 0, a = list(by_condition = TRUE))`. With `wide = TRUE` they change the wide one.
#' @param anchors Ratings at which people may cluster, such as `c(0, 50, 100)`, or `numeric()` for none. `"auto"`
#'   takes them, and `rounding`, from the whole study's ratings.
#' @param rounding Units to whose multiples people may round, such as `c(5, 10)`, or `numeric()` for none.
#' @param practice Whether responses may speed up over the session. The trials need an `order`. The other
#'   parameters then describe the study's middle trial.
#' @param networks The folder of networks that you trained in Python. By default the package's own.
#' @return A `bcdm_fit` object, which records its `model`, `method`, `draws`, `seed`, `notes` and the checksum
#'   of its `networks`.
#' @seealso [summary.bcdm_fit()] and [bcdm_people()] for tables, [plot.bcdm_fit()], [pp_check()],
#'   [bcdm_check()], [bcdm_loo()].
#' @examplesIf bcdm:::python_is_ready()
#' study <- subset(bcdm_example, participant %in% c("p01", "p02"))
#' trials <- bcdm_trials(study, "rating", "rt", "participant", "condition", scale = c(0, 100))
#' fit <- bcdm_fit(trials, "hcdm", seed = 1, habits = TRUE)
#' fit
#'
#' # In one call, by MCMC, with no starting bias
#' study |>
#'   subset(participant == "p01") |>
#'   bcdm_fit(
#'     "hcdm",
#'     rating = "rating", rt = "rt", condition = "condition", scale = c(0, 100),
#'     method = "mcmc", priors = list(z1 = 0)
#'   ) |>
#'   coef()
#' @export
bcdm_fit <- function(data, model, ..., draws = 1000, seed = NULL, method = "amortized",
                     priors = NULL, anchors = NULL, networks = NULL, rounding = NULL, practice = NULL,
                     habits = FALSE) {
  if (missing(model)) {
    fail("Name the `model`: \"hcdm\" or \"bddm\".")
  }
  dots <- rlang::enquos(...)
  trials <- as_trials(data, dots, bcdm_fit)
  options <- rlang::list2(
    model = model, draws = draws, seed = chosen_seed(seed), method = method, priors = as_priors(priors),
    anchors = anchors, networks = expanded(networks), rounding = rounding, practice = practice, habits = habits,
    !!!habit_options(dots)
  )
  new_fit(rlang::exec(call_python, "fit", trials = trials, !!!options), trials, options, "bcdm_fit")
}

# It keeps what update() needs.
new_fit <- function(fields, trials, options, class) {
  new_stored(c(fields, list(made_from = list(trials = trials, options = options))), trials$labels, class)
}

# Names do not cross to Python on a vector, and c(mean = 0.1) must not be taken for a fixed value.
as_priors <- function(priors) {
  if (is.character(priors) && is.null(names(priors))) {
    return(priors)
  }
  as_settings <- function(entry) {
    if (any(names(entry) %in% c("mean", "fixed", "by_condition"))) as.list(entry) else entry
  }
  as_options(lapply(priors, as_settings))
}
