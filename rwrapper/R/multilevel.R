#' Effects in the population, with formulas
#'
#' Fits all participants in one model, and estimates how conditions, groups, covariates and items change a
#' parameter. It allows for slider habits and, given an `order`, for practice.
#'
#' @section Formulas:
#' They are lme4's, with your own column names. The left side is a parameter, or one of `direction`, `speed`
#' and `caution`, which serve both models. `participant` always means the id, and a column given as
#' `condition` is always a factor. A formula never runs code: it takes `factor()`, `as.numeric()`, `scale()`,
#' `log()` and `I(x^2)`.
#'
#' A formula with no term for the participant gets the fullest that the design allows; `(0 | participant)`
#' opts out. Without a formula, drift parameters vary by condition and the others do not. Printing the result
#' shows every formula as it was completed.
#'
#' @inheritParams bcdm_fit
#' @param data Trials from [bcdm_trials()], with the `covariates` that the formulas name; or a data frame or
#'   path, with that function's arguments in `...`. The covariates are then taken from the formulas.
#' @param ... Formulas, such as `caution ~ group` or `direction ~ bigram + (1 | word)`, and any named
#'   arguments for [bcdm_trials()].
#' @param anchors,rounding As in [bcdm_fit()]. Habits may differ between the groups that any formula compares.
#' @param practice As in [bcdm_fit()]. By default it is on when the trials have an order.
#' @param priors A list by parameter. Each entry is a fixed value, or a list with any of `effects` (the SD of a
#'   difference), `sd` (the scale for an SD) and terms with a mean and an SD, as in
#'   `list(z1 = 0, a = list(groupB = c(0, 0.2)))`. These are on the link scale. They are in natural units for
#'   `location`, or with the level `at` which they hold, as in
#'   `list(location = list(effects = 10), caution = list(effects = 0.5, at = 3))`.
#' @param chains The number of chains, which share the processor's cores.
#' @param draws The draws in each chain, at the least. By default the chains start short, and stop as soon as they
#'   converge.
#' @param max_draws Where they stop even so, with a warning. By default at five times `draws`, or at 5,000.
#' @param converge With `"asked"` the chains run on until the effects on direction, speed and caution, and those of
#'   your formulas, have an R-hat of at most 1.01 and a bulk and tail effective sample size (ESS) of 400. All other
#'   effects and SDs then need 1.05 and 100. With `"all"` every effect and SD needs 1.01 and an ESS of 400, and
#'   `draws` is 1,000 by default.
#' @param checkpoints A folder in which the chains are kept as they go. The same call, with the same `seed`,
#'   resumes from it.
#' @param prior_only Whether to draw from the prior alone, to see with [bcdm_check()] and [bcdm_means()] what it
#'   expects.
#' @param rivals Whether to allow for what could pass for speed or caution. It adds the parameters `spread` and
#'   `travel`, and with an order `settling` and `fading`. It gives `ter` and `spread` each term of speed and caution,
#'   and both of those any term of either that is between people or ran in blocks. A parameter with a formula of yours
#'   gets nothing. `spread = FALSE` and the like leave out just that one.
#' @return A `bcdm_multilevel` object. `summary()` gives every effect, SD and correlation on the link scale, and
#'   `as.data.frame()` their draws.
#' @seealso [bcdm_means()] for results in natural units, and [bcdm_explanations()] for the cause of an effect.
#'   [bcdm_interactions()] has what a reviewer asks, and [bcdm_power()] the next study's size.
#'   [bcdm_check()], [bcdm_diagnostics()], [bcdm_loo()] and
#'   [bcdm_compare_loo()] take the object too, as do [plot()][plot.bcdm_multilevel()], [emmeans][bcdm-emmeans] and
#'   [the usual generics][bcdm-generics].
#' @examplesIf bcdm:::python_is_ready()
#' \donttest{
#' study <- bcdm_multilevel(
#'   bcdm_example[1:900, ], "hcdm", direction ~ condition,
#'   rating = "rating", rt = "rt", participant = "participant", condition = "condition", scale = c(0, 100)
#' )
#' bcdm_contrasts(study, "location", by = "condition")
#' }
#' @export
bcdm_multilevel <- function(data, model, ..., anchors = "auto", rounding = NULL, practice = NULL, priors = NULL,
                            chains = 4, draws = NULL, max_draws = NULL, seed = NULL, networks = NULL,
                            checkpoints = NULL, prior_only = FALSE, rivals = TRUE, converge = "asked") {
  if (missing(model) || !rlang::is_string(model)) {
    fail("Name the `model` before the formulas: \"hcdm\" or \"bddm\".")
  }
  dots <- rlang::enquos(...)
  is_formula <- names(dots) %in% c("", "formulas")
  formulas <- formula_texts(lapply(dots[is_formula], rlang::eval_tidy))
  trials <- as_trials(data, dots[!is_formula], bcdm_multilevel, formulas)
  if (!is.null(checkpoints) && is.null(seed)) {
    fail("Give a `seed` with `checkpoints`, or the next call would start other chains.")
  }
  options <- rlang::list2(
    model = model, formulas = formulas, anchors = anchors, rounding = rounding, practice = practice,
    priors = as_priors(priors), chains = chains, draws = draws, max_draws = max_draws, seed = chosen_seed(seed),
    networks = expanded(networks), checkpoints = expanded(checkpoints), prior_only = prior_only, rivals = rivals,
    converge = converge, !!!habit_options(dots[!is_formula])
  )
  new_fit(rlang::exec(call_python, "multilevel", trials = trials, !!!options), trials, options, "bcdm_multilevel")
}

# Formulas go to Python as text, so that nothing in them is evaluated.
formula_texts <- function(formulas) {
  as_text <- function(formula) {
    if (!rlang::is_formula(formula) && !is.character(formula)) {
      fail("Give formulas such as `caution ~ group`, and name every other argument.")
    }
    if (is.character(formula)) formula else deparse1(formula)
  }
  unname(unlist(lapply(unlist(list(formulas)), as_text)))
}

#' @rdname bcdm_multilevel
#' @param object,x A result of `bcdm_multilevel()`.
#' @param level The probability of the central interval from `lower` to `upper`.
#' @param parameters The parameters whose rows to give, by name or role. By default all.
#' @export
summary.bcdm_multilevel <- function(object, level = 0.95, parameters = NULL, ...) {
  check_no_dots(...)
  found <- contents_of(object)
  table <- at_level(found$summary, found$draws, level)
  chosen <- chosen_parameters(found, parameters, unique(table$parameter[table$kind != "correlation"]))
  is_chosen <- vapply(strsplit(table$parameter, ", ", fixed = TRUE), function(own) all(own %in% chosen), TRUE)
  take_rows(table, which(is_chosen))
}

#' @rdname bcdm_multilevel
#' @export
as.data.frame.bcdm_multilevel <- function(x, ...) {
  check_frame_dots(...)
  found <- contents_of(x)
  each <- nrow(found$draws) / found$chains
  places <- data.frame(chain = rep(seq_len(found$chains), each = each), draw = seq_len(each))
  cbind(places, stats::setNames(as.data.frame(found$draws), found$variables))
}

#' A multilevel model's results in natural units
#'
#' Means are averaged over the population: over new participants and items, and over the other predictors as
#' your study had them. Nested factors take only the combinations that exist. A row that the data cannot estimate is
#' `NA`, with a warning.
#'
#' @param study A result of [bcdm_multilevel()].
#' @param parameter The name of any parameter, role or derived value, such as `"caution"` or `"location"`. The
#'   BDDM's `"speed"` is its `"height"`. There are also `"decision_time"` and `"anchoring"`.
#' @param by The columns whose levels get a mean, or are compared.
#' @param covariate A numeric column.
#' @param within Further columns, for whose levels the result is given apart.
#' @param group The column of items, where the formulas have several. For `bcdm_deviations()` any
#'   grouping, such as `"participant"` or `"participant:cue"`.
#' @inheritParams summary.bcdm_multilevel
#' @return A data frame with the `mean`, `sd`, `median`, `lower` and `upper` of the posterior.
#' * `bcdm_means()`: for each level of `by`.
#' * `bcdm_contrasts()`: for each pair of levels, the later less the earlier. `p_positive` is the probability
#'   that it is above 0. `bayes_factor` is the evidence for a difference against none, under a normal prior with
#'   the SD `prior_sd`, in the same units.
#' * `bcdm_slope()`: the same for each unit of the covariate.
#' * `bcdm_correlations()`: over people, between parameters and with their formulas' covariates.
#' * `bcdm_participants()`, `bcdm_items()`: each one's estimates. A participant's include their site's effect, and
#'   have a row for each condition, or else for each level of the factors in that parameter's own formula.
#' * `bcdm_deviations()`: how far each lies from the population, on the link scale, as lme4's `ranef()`.
#' @inherit bcdm_multilevel examples
#' @export
bcdm_means <- function(study, parameter, by = NULL, level = 0.95) {
  multilevel_table(study, "means", parameter = parameter, by = rlang::enquo(by), level = level)
}

#' @rdname bcdm_means
#' @export
bcdm_contrasts <- function(study, parameter, by, within = NULL, level = 0.95) {
  multilevel_table(
    study, "contrasts",
    parameter = parameter, by = rlang::enquo(by), within = rlang::enquo(within), level = level
  )
}

#' @rdname bcdm_means
#' @export
bcdm_slope <- function(study, parameter, covariate, within = NULL, level = 0.95) {
  multilevel_table(
    study, "slope",
    parameter = parameter, covariate = rlang::enquo(covariate), within = rlang::enquo(within), level = level
  )
}

#' @rdname bcdm_means
#' @export
bcdm_correlations <- function(study, level = 0.95) {
  multilevel_table(study, "correlations", level = level)
}

#' @rdname bcdm_means
#' @export
bcdm_participants <- function(study, level = 0.95) {
  checked(study, "bcdm_multilevel", "study")
  # Objects of earlier releases have only the table by condition.
  kept <- if (is.null(contents_of(study)[["participants"]])) "estimates" else "participants"
  if (identical(level, 0.95)) kept_table(study, kept) else stored_table(study, "participants", level = level)
}

#' @rdname bcdm_means
#' @export
bcdm_items <- function(study, group = NULL, level = 0.95) {
  multilevel_table(study, "items", group = group, level = level)
}

#' @rdname bcdm_means
#' @export
bcdm_deviations <- function(study, group = "participant", level = 0.95) {
  multilevel_table(study, "deviations", group = group, level = level)
}

# `.study` and `.table` have dots, or R would match `parameter` and the like to them by their first letters.
multilevel_table <- function(.study, .table, ...) {
  checked(.study, "bcdm_multilevel", "study")
  options <- list(...)
  for (name in names(Filter(rlang::is_quosure, options))) {
    if (rlang::quo_is_missing(options[[name]])) fail("Name the column, as `", name, "`.")
    options[name] <- list(kept_names(options[[name]], name, .study))
  }
  found <- rlang::exec(call_python, "multilevel_table", study = .study, table = .table, !!!options)
  restore_labels(found, .study$labels)
}
