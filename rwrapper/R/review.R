#' What a reviewer asks of a multilevel fit
#'
#' Interactions in natural units, the reliability of a parameter, and what other priors would change.
#'
#' @inheritParams bcdm_means
#' @param by For `bcdm_interactions()`, two columns or more; one may be a covariate. For `bcdm_sensitivity()`, one
#'   effect: a column, or several for their interaction.
#' @param across The column whose levels are compared, such as the session. The parameter's formula must have it.
#' @param factors On the width of each prior in turn.
#' @param prior_sd In place of those, SDs for the effect's own prior, in natural units such as rating points.
#' @return A data frame.
#' * `bcdm_interactions()`: the first column's contrast at a later level of the second, less that at an earlier, with
#'   the columns of [bcdm_contrasts()]. `link_alone` is the interaction that effects would make which only add up on
#'   the link scale, and `beyond_lower` and `beyond_upper` are the interval of the rest. It warns where the link alone
#'   could make a clear interaction.
#' * `bcdm_reliability()`: for each pair of levels, `first` and `second`, the correlation over people, free of the
#'   noise of estimates. `reliability_first` and `reliability_second` are the squared correlations with the truth of
#'   estimates from that level's trials alone.
#' * `bcdm_sensitivity()`: each effect and its Bayes factor as fitted, and with a `factor` on the width of each
#'   `prior`: that of the parameter's `effects`, of its `sd` between people and items, and of the effects on its
#'   `rivals`. A row that is not `reliable` is `NA`, and `priors` says what to fit in its place: `a:effects=0.3` is
#'   `priors = list(a = list(effects = 0.3))`.
#' @examples
#' \dontrun{
#' bcdm_interactions(study, "location", by = c(cue, heat))
#' bcdm_reliability(study, "caution", across = session)
#' bcdm_sensitivity(study, "location", by = cue, prior_sd = c(5, 20))
#' }
#' @export
bcdm_interactions <- function(study, parameter, by, within = NULL, level = 0.95) {
  multilevel_table(
    study, "interactions",
    parameter = parameter, by = rlang::enquo(by), within = rlang::enquo(within), level = level
  )
}

#' @rdname bcdm_interactions
#' @export
bcdm_reliability <- function(study, parameter, across, level = 0.95) {
  multilevel_table(study, "reliability", parameter = parameter, across = rlang::enquo(across), level = level)
}

#' @rdname bcdm_interactions
#' @export
bcdm_sensitivity <- function(study, parameter = NULL, by = NULL, factors = c(0.5, 2), prior_sd = NULL, level = 0.95) {
  multilevel_table(
    study, "sensitivity",
    parameter = parameter, by = rlang::enquo(by), factors = factors, prior_sd = prior_sd, level = level
  )
}
