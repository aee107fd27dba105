#' Plot predictions against the data
#'
#' bayesplot and brms have a function of this name too. Load them in any order: theirs takes a bcdm fit, and
#' this one hands other objects on to theirs.
#'
#' @inheritParams bcdm_check
#' @param object A fit from [bcdm_fit()] or [bcdm_multilevel()].
#' @param type `"quantiles"` plots each participant's predicted against observed quantiles, which lie on the
#'   diagonal where the model fits. `"rating"` and `"rt"` show each condition's observed histogram, with a line
#'   for each simulated data set. `"points"` shows the whole study's ratings point by point, and `"session"` its
#'   response times as the session goes on, which needs an `order`.
#' @param ndraws The number of simulated data sets for the histograms.
#' @param ... For a bcdm fit, the arguments above.
#' @return A ggplot object.
#' @examplesIf bcdm:::python_is_ready()
#' fit <- bcdm_fit(bcdm_example[1:300, ], "hcdm", "rating", "rt", "participant", "condition", c(0, 100))
#' pp_check(fit)
#' pp_check(fit, type = "rating", participant = "p01")
#' @export
pp_check <- function(object, ...) {
  # Not a generic: it would mask bayesplot's, and the methods of other packages with it.
  if (inherits(object, fit_classes) || !requireNamespace("bayesplot", quietly = TRUE)) {
    pp_check.bcdm_fit(object, ...)
  } else {
    bayesplot::pp_check(object, ...)
  }
}

#' @rdname pp_check
#' @method pp_check bcdm_fit
#' @rawNamespace S3method(bayesplot::pp_check, bcdm_fit)
pp_check.bcdm_fit <- function(object, type = c("quantiles", "rating", "rt"), # nolint: object_name_linter.
                              participant = NULL, ndraws = 10, ...) {
  check_no_dots(...)
  checked(object, fit_classes, "object")
  type <- check_choice(type[[1]], c("quantiles", "rating", "rt", "points", "session"), "type")
  plot <- if (type == "quantiles") {
    plot_quantiles(predict(object, participant = participant))
  } else if (type %in% c("points", "session")) {
    if (!is.null(participant)) fail("`type = \"", type, "\"` shows the whole study, and takes no `participant`.")
    if (type == "points") plot_points(stored_table(object, "ratings")) else plot_session(stored_table(object, type))
  } else {
    plot_histograms(object, type, participant, ndraws)
  }
  plot + plot_theme()
}

#' @rawNamespace S3method(bayesplot::pp_check, bcdm_multilevel, pp_check.bcdm_fit)
NULL

plot_histograms <- function(fit, measure, participant, ndraws) {
  if (!rlang::is_scalar_integerish(ndraws, finite = TRUE) || ndraws < 1 || ndraws > fit$draws) {
    fail("`ndraws` must be a whole number from 1 to ", fit$draws, ".")
  }
  observed <- plot_data(stored_table(fit, "trials", participant = participant))
  predicted <- plot_data(simulate(fit, ndraws, seed = fit$seed, participant = participant))
  predicted <- predicted[!is.na(predicted$rt), ]
  breaks <- if (measure == "rating") rating_breaks(fit) else rt_breaks(c(observed$rt, predicted$rt))
  ggplot2::ggplot(observed, ggplot2::aes(.data[[measure]], ggplot2::after_stat(.data$count))) +
    ggplot2::geom_histogram(breaks = breaks, fill = "grey75") +
    ggplot2::geom_freqpoly(
      ggplot2::aes(group = .data$replicate), predicted,
      breaks = breaks, colour = blue, alpha = max(0.1, ndraws^-0.4)
    ) +
    ggplot2::facet_wrap("condition") +
    (if (measure == "rt") ggplot2::scale_x_log10(guide = roomy) else sparse_x()) +
    ggplot2::labs(x = measure_names[[measure]], y = "Trials", caption = "Bars are observed; lines are simulated.")
}

# On a log scale, or a few slow guesses would squeeze all other trials into two or three bins.
rt_breaks <- function(rt) {
  exp(seq(log(min(rt)) - 0.01, log(max(rt)) + 0.01, length.out = 41))
}

# Each bin holds the same number of scale points, or a comb would appear.
rating_breaks <- function(fit) {
  step <- diff(fit$scale) / (fit$points - 1)
  per_bin <- ceiling(fit$points / 35)
  fit$scale[[1]] + step * (per_bin * (0:ceiling(fit$points / per_bin)) - 0.5)
}
