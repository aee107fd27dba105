# nolint start: object_name_linter.

#' @rdname bcdm-generics
#' @exportS3Method generics::tidy
tidy.bcdm_fit <- function(x, parameters = NULL, conf.level = 0.95, conf.int = TRUE, ...) {
  table <- summary(x, level = conf.level, parameters = parameters, ...)
  in_broom_words(table[names(table) != "median"], c(parameter = "term"))
}

#' @rdname bcdm-generics
#' @exportS3Method generics::tidy
tidy.bcdm_multilevel <- function(x, parameters = NULL, conf.level = 0.95, conf.int = TRUE,
                                 effects = c("fixed", "ran_pars"), ...) {
  if (length(effects) == 0 || !all(effects %in% c("fixed", "ran_pars"))) {
    fail("`effects` takes \"fixed\" and \"ran_pars\". bcdm_deviations() has each participant's and item's.")
  }
  table <- summary(x, level = conf.level, parameters = parameters, ...)
  table$effect <- ifelse(table$kind == "effect", "fixed", "ran_pars")
  columns <- c("effect", "kind", "group", "parameter", "term", "mean", "sd", "lower", "upper", "r_hat", "ess")
  in_broom_words(take_rows(table[columns], table$effect %in% effects), c(r_hat = "rhat"))
}

#' @rdname bcdm-generics
#' @exportS3Method generics::glance
glance.bcdm_fit <- function(x, ...) {
  check_no_dots(...)
  flagged <- bcdm_diagnostics(x)$flagged
  as_tidy(data.frame(
    model = x$model, method = x$method, nobs = nobs(x), participants = length(flagged), draws = x$draws,
    flagged = sum(flagged)
  ))
}

#' @rdname bcdm-generics
#' @exportS3Method generics::glance
glance.bcdm_multilevel <- function(x, ...) {
  check_no_dots(...)
  found <- contents_of(x)
  judged <- found$summary[found$summary$kind != "correlation", ]
  as_tidy(data.frame(
    model = x$model, nobs = nobs(x), participants = length(unique(found$cells$participant)), chains = found$chains,
    draws = nrow(found$draws), max_rhat = max(judged$r_hat), min_ess = min(judged$ess), converged = found$converged
  ))
}

# nolint end

in_broom_words <- function(table, further) {
  words <- c(mean = "estimate", sd = "std.error", lower = "conf.low", upper = "conf.high", further)
  names(table)[match(names(words), names(table))] <- words
  as_tidy(stats::setNames(table, make.unique(names(table))))
}

as_tidy <- function(table) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
