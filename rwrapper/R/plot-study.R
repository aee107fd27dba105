#' @export
plot.bcdm_trials <- function(x, ...) {
  check_no_dots(...)
  trials <- plot_data(as.data.frame(x))
  ggplot2::ggplot(trials, ggplot2::aes(.data$rating, .data$rt)) +
    ggplot2::geom_point(colour = blue, alpha = crowd_alpha(nrow(trials) / 4), size = 0.7) +
    ggplot2::facet_wrap("condition") +
    ggplot2::expand_limits(x = x$scale) +
    sparse_x() +
    ggplot2::scale_y_log10() +
    ggplot2::labs(x = measure_names[["rating"]], y = measure_names[["rt"]]) +
    plot_theme()
}

#' @export
plot.bcdm_comparison <- function(x, ...) {
  check_no_dots(...)
  people <- plot_data(summary(x))
  in_order <- as.character(people$participant[order(people$p_hcdm)])
  ggplot2::ggplot(people, ggplot2::aes(.data$participant, .data$p_hcdm)) +
    ggplot2::geom_hline(yintercept = c(0.05, 0.95), linetype = "dashed", colour = "grey50") +
    ggplot2::geom_point(data = plot_data(as.data.frame(x, members = TRUE)), colour = "grey65", size = 0.6) +
    ggplot2::geom_point(ggplot2::aes(colour = .data$evidence)) +
    ggplot2::scale_x_discrete(limits = in_order, guide = ggplot2::guide_axis(angle = 90, check.overlap = TRUE)) +
    ggplot2::scale_colour_manual(values = c("strong HCDM" = blue, "strong BDDM" = red, mixed = "grey20")) +
    ggplot2::labs(
      x = "Participant", y = "Probability of the HCDM", colour = NULL,
      caption = "Small grey points are the single classifiers."
    ) +
    plot_theme() +
    ggplot2::theme(panel.grid.major.x = ggplot2::element_blank(), axis.text.x = ggplot2::element_text(size = 6))
}
