#' Plot a predictive check
#'
#' @param x The result of [bcdm_check()].
#' @param type `"quantiles"`, `"points"` or `"session"`, as in [pp_check()]; `"effects"`; or `"by"`, the default if the
#'   check has that table.
#' @param ... Not used.
#' @return A ggplot object.
#' @examplesIf bcdm:::python_is_ready()
#' fit <- bcdm_fit(bcdm_example[1:300, ], "hcdm", "rating", "rt", "participant", "condition", c(0, 100))
#' plot(bcdm_check(fit, by = "condition"))
#' @export
plot.bcdm_check <- function(x, type = if (is.null(x[["by"]])) "quantiles" else "by", ...) {
  check_no_dots(...)
  tables <- c(quantiles = "quantiles", points = "ratings", session = "session", by = "by", effects = "effects")
  table <- checked(x, "bcdm_check")[[tables[[check_choice(type, names(tables), "type")]]]]
  if (is.null(table)) {
    needs <- c(points = "a check by this release", session = "trials with an `order`", by = "`by` in bcdm_check()")
    fail("`type = \"", type, "\"` needs ", c(needs, effects = needs[["points"]])[[type]], ".")
  }
  plotter <- list(quantiles = plot_quantiles, points = plot_points, session = plot_session, by = plot_by)
  c(plotter, effects = plot_effect_checks)[[type]](table) + plot_theme()
}

plot_quantiles <- function(quantiles) {
  quantiles$measure <- unname(measure_names[quantiles$measure])
  ggplot2::ggplot(plot_data(quantiles), ggplot2::aes(.data$observed, .data$predicted)) +
    ggplot2::geom_abline(colour = "grey50") +
    ggplot2::geom_point(
      ggplot2::aes(colour = factor(.data$quantile)),
      alpha = crowd_alpha(nrow(quantiles) / 4), size = 0.8
    ) +
    ggplot2::geom_blank(ggplot2::aes(.data$predicted, .data$observed)) +
    ggplot2::facet_wrap("measure", scales = "free") +
    sparse_x() +
    sparse_y() +
    ggplot2::scale_colour_viridis_d(end = 0.9, guide = ggplot2::guide_legend(override.aes = list(alpha = 1))) +
    ggplot2::labs(x = "Observed", y = "Predicted", colour = "Quantile")
}

beside_prediction <- function(table, along) {
  ggplot2::ggplot(table, ggplot2::aes(.data[[along]], .data$predicted, ymin = .data$lower, ymax = .data$upper))
}

plot_points <- function(shares) {
  beside_prediction(shares, "rating") +
    ggplot2::geom_col(ggplot2::aes(y = .data$observed), fill = "grey75") +
    ggplot2::geom_pointrange(colour = red, size = 0.02, stroke = 0.5, linewidth = 0.2) +
    ggplot2::labs(x = "Rating", y = "Share of trials") +
    ggplot2::labs(caption = "Bars are observed; red is predicted, with 95% ranges.")
}

plot_session <- function(times) {
  beside_prediction(times, "trial") +
    ggplot2::geom_ribbon(fill = red, alpha = 0.2) +
    ggplot2::geom_line(colour = red) +
    ggplot2::geom_point(ggplot2::aes(y = .data$observed), size = 1) +
    ggplot2::labs(
      x = "Trial number", y = "Geometric mean RT (s)",
      caption = "Points are observed; red is predicted, with its 95% range."
    )
}

plot_by <- function(means) {
  columns <- means[seq_len(ncol(means) - 5)]
  column <- paste(names(columns), collapse = " / ")
  is_number <- length(columns) == 1 && rlang::is_bare_numeric(columns[[1]])
  shown <- lapply(columns, function(each) label_factor(if (rlang::is_bare_double(each)) signif(each, 6) else each))
  means$.at <- if (is_number) columns[[1]] else interaction(shown, sep = " / ", lex.order = TRUE, drop = TRUE)
  means$measure <- c(rating = "Mean rating", rt = "Geometric mean RT (s)")[means$measure]
  beside_prediction(means, ".at") +
    ggplot2::geom_linerange(colour = red, linewidth = 2, alpha = 0.35) +
    ggplot2::geom_point(ggplot2::aes(y = .data$observed), size = 1) +
    ggplot2::facet_wrap("measure", scales = "free_y") +
    (if (is_number) sparse_x() else level_axis(levels(means$.at), 24)) +
    ggplot2::labs(x = column, y = NULL, caption = "Points are observed; red is the predicted 95% range.")
}

plot_effect_checks <- function(changes) {
  changes <- changes[changes$effect != "deadline" | changes$measure != "share missed", ]
  if (nrow(changes) == 0) fail("This fit has no effect to check.")
  labels <- paste0(changes$effect, ": ", changes$contrast)
  changes$label <- factor(labels, rev(unique(labels)))
  changes$measure <- factor(changes$measure, unique(changes$measure))
  ggplot2::ggplot(changes, ggplot2::aes(.data$observed, .data$label, xmin = .data$lower, xmax = .data$upper)) +
    ggplot2::geom_vline(xintercept = 0, colour = "grey60") +
    ggplot2::geom_linerange(colour = red, linewidth = 2, alpha = 0.35) +
    ggplot2::geom_point(size = 1) +
    ggplot2::facet_wrap("measure", nrow = 1, scales = "free_x") +
    sparse_x() +
    ggplot2::labs(
      x = "Change, in rating points or seconds", y = NULL,
      caption = "Points are observed; red is the predicted 95% range."
    )
}
