# Okabe and Ito's blue and vermilion stay apart under the common forms of colour blindness.
blue <- "#0072B2"
red <- "#D55E00"

# Sized for a journal's column of 3.5 inches, and its page of 7.
plot_theme <- function() {
  ggplot2::theme_bw(base_size = 9) +
    ggplot2::theme(
      panel.grid.minor = ggplot2::element_blank(),
      panel.spacing = ggplot2::unit(7, "pt"),
      strip.background = ggplot2::element_blank(),
      strip.text = ggplot2::element_text(vjust = 0, margin = ggplot2::margin(1, 0, 3, 0)),
      strip.clip = "off",
      plot.caption = ggplot2::element_text(hjust = 0),
      plot.caption.position = "plot",
      plot.margin = ggplot2::margin(5, 8, 5, 5),
      legend.position = "bottom",
      legend.box = "vertical",
      legend.key.size = ggplot2::unit(10, "pt"),
      legend.spacing = ggplot2::unit(2, "pt"),
      legend.margin = ggplot2::margin(0, 0, 0, 0)
    )
}

# A tick's label gives way where it would touch another.
roomy <- ggplot2::guide_axis(check.overlap = TRUE)

sparse_x <- function() {
  ggplot2::scale_x_continuous(breaks = few_breaks, labels = short_numbers, guide = roomy)
}

sparse_y <- function() {
  ggplot2::scale_y_continuous(breaks = few_breaks, guide = roomy)
}

few_breaks <- function(limits) {
  is_inside <- function(at) at >= limits[[1]] && at <= limits[[2]]
  inside <- lapply(c(2, 3, 4, 6), function(n) Filter(is_inside, pretty(limits, n)))
  Find(function(breaks) length(breaks) >= 3, inside) %||% inside[[4]]
}

short_numbers <- function(values) {
  format(values, drop0trailing = TRUE, trim = TRUE)
}

# Levels slant when they would not fit side by side in `room` letters.
level_axis <- function(levels, room) {
  is_crowded <- length(levels) * (max(0, nchar(levels)) + 1) > room
  angle <- if (!is_crowded) NULL else if (length(levels) * 4 > room) 90 else 40
  ggplot2::scale_x_discrete(guide = ggplot2::guide_axis(angle = angle, check.overlap = length(levels) * 2 > room))
}

# A level's colour follows its place among `every` level, whichever of them a figure or one of its layers has.
level_colours <- function(levels, aesthetics = "colour", every = levels) {
  rows <- ceiling(length(levels) / max(1, 44 %/% (max(nchar(levels)) + 5)))
  distinct <- c(blue, red, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
  colours <- if (length(every) > length(distinct)) {
    grDevices::hcl.colors(round(length(every) / 0.9))
  } else {
    distinct
  }
  ggplot2::scale_colour_manual(
    values = colours[match(levels, every)], limits = levels, aesthetics = aesthetics, na.value = "grey25",
    guide = ggplot2::guide_legend(nrow = rows, byrow = TRUE, order = 1)
  )
}

# As the figures name them.
every_condition <- function(fit) {
  levels(label_factor(with_named_conditions(kept_table(fit, "cells"), contents_of(fit))$condition))
}

wrapped <- function(text, width = 64) {
  vapply(strwrap(text, width, simplify = FALSE), paste, "", collapse = "\n")
}

# Points fade as they crowd.
crowd_alpha <- function(count) {
  max(0.1, min(0.9, 8 / sqrt(count)))
}

panel_columns <- function(count) {
  if (count <= 4) min(count, 2) else if (count <= 12) 3 else 4
}

parameter_panels <- function(table, scales) {
  columns <- panel_columns(length(unique(table$parameter)))
  titles <- function(names) wrapped(parameter_title(names), c(50, 26, 16, 13)[[columns]])
  ggplot2::facet_wrap("parameter", ncol = columns, scales = scales, labeller = ggplot2::as_labeller(titles))
}

# Labels become factors, and parameters keep the model's order.
plot_data <- function(table) {
  for (role in intersect(c("participant", "condition"), names(table))) {
    table[[role]] <- label_factor(table[[role]])
  }
  if ("parameter" %in% names(table)) {
    table$parameter <- factor(table$parameter, levels = unique(table$parameter))
  }
  table
}
