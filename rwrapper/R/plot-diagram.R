# The process that each model supposes, at the posterior means.

plot_diagram <- function(fit, participant) {
  found <- contents_of(fit)
  cells <- coef(fit, participant = participant)
  cells$condition <- with_named_conditions(kept_table(fit, "cells", participant), found)$condition
  cells <- plot_data(cells)
  if (is.null(participant)) {
    shared <- unique(found$estimates$parameter[is.na(found$estimates$condition)])
    is_between <- !anyDuplicated(cells$participant)
    everyone <- colMeans(cells[!duplicated(cells$participant), shared, drop = FALSE])
    cells <- stats::aggregate(cells[found$parameters], cells["condition"], mean)
    if (!is_between) cells[shared] <- as.list(everyone)
    cells$participant <- factor("")
  }
  plot <- if (fit$model == "hcdm") half_disc(cells, fit$scale) else drift_curves(cells, fit$scale)
  plot +
    (if (!is.null(participant)) ggplot2::facet_wrap("participant")) +
    level_colours(levels(cells$condition), every = every_condition(fit)) +
    ggplot2::labs(colour = NULL)
}

# One grey boundary for a participant, or one in each condition's colour where they differ.
boundaries <- function(cells) {
  own <- cells[!duplicated(cells[c("participant", "a")]), ]
  own$.line <- seq_len(nrow(own))
  if (!anyDuplicated(own$participant)) own$condition[] <- NA
  own
}

half_disc <- function(cells, scale) {
  seconds <- signif(0.6 * stats::median(cells$a / cells$l), 1)
  # The slider's low end is on the left.
  cells$x <- -cells$a * cells$z1
  cells$y <- cells$a * cells$z2
  cells$across <- -cells$a * cos(cells$phi) - cells$x
  cells$up <- cells$a * sin(cells$phi) - cells$y
  cells$part <- pmin(cells$l * seconds / sqrt(cells$across^2 + cells$up^2), 1)
  arcs <- merge(boundaries(cells), data.frame(angle = c(seq(0, pi, length.out = 91), 0)))
  widest <- stats::aggregate(cells["a"], cells["participant"], max)
  places <- data.frame(angle = 0:2 * pi / 2, rating = scale[[1]] + diff(scale) * 0:2 / 2, lift = c(1.6, -0.6, 1.6))
  on_arc <- function(...) ggplot2::aes(-.data$a * cos(.data$angle), .data$a * sin(.data$angle), ...)
  ggplot2::ggplot(cells, ggplot2::aes(.data$x, .data$y, colour = .data$condition)) +
    ggplot2::geom_path(on_arc(group = .data$.line), arcs, show.legend = FALSE) +
    ggplot2::geom_segment(
      ggplot2::aes(xend = .data$x + .data$across, yend = .data$y + .data$up),
      linetype = "dotted", show.legend = FALSE
    ) +
    ggplot2::geom_segment(
      ggplot2::aes(xend = .data$x + .data$part * .data$across, yend = .data$y + .data$part * .data$up),
      arrow = ggplot2::arrow(20, ggplot2::unit(5, "pt"), type = "closed"), linewidth = 0.7, linejoin = "mitre"
    ) +
    ggplot2::geom_point(colour = "black", size = 1.2) +
    ggplot2::geom_text(
      on_arc(label = .data$rating, vjust = .data$lift), merge(widest, places),
      colour = "grey25", size = 2.5
    ) +
    ggplot2::scale_y_continuous(expand = ggplot2::expansion(0.15)) +
    ggplot2::coord_fixed(clip = "off") +
    ggplot2::labs(caption = wrapped(sprintf(
      "Evidence starts at the dot and drifts along an arrow in %g s. Where it meets the arc is the rating.", seconds
    ))) +
    plot_theme() +
    ggplot2::theme(
      axis.title = ggplot2::element_blank(), axis.text = ggplot2::element_blank(),
      axis.ticks = ggplot2::element_blank(), panel.border = ggplot2::element_blank(),
      panel.grid.major = ggplot2::element_blank()
    )
}

drift_curves <- function(cells, scale) {
  curves <- merge(cells, data.frame(place = seq(0, 1, length.out = 101)))
  curves$rating <- scale[[1]] + diff(scale) * curves$place
  density <- stats::dbeta(curves$place, curves$mu * curves$kappa, (1 - curves$mu) * curves$kappa)
  curves$drift <- ifelse(curves$place %in% 0:1, 0, curves$h * density)
  ggplot2::ggplot(curves, ggplot2::aes(.data$rating, .data$drift, colour = .data$condition)) +
    ggplot2::geom_hline(
      ggplot2::aes(yintercept = .data$a, colour = .data$condition), boundaries(cells),
      linetype = "dashed", show.legend = FALSE
    ) +
    ggplot2::geom_line(linewidth = 0.7) +
    sparse_x() +
    ggplot2::labs(
      x = "Rating", y = "Evidence after 1 s",
      caption = wrapped("Evidence grows like a curve. Where it first meets the dashed line is the rating.")
    ) +
    plot_theme()
}
