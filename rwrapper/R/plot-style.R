# Okabe and Ito's blue and vermilion stay apart under the common forms of colour blindness.
blue <- "#0072B2"
red <- "#D55E00"

plot_theme <- function() {
  ggplot2::theme_bw() +
    ggplot2::theme(panel.grid.minor = ggplot2::element_blank(), legend.position = "bottom")
}

# Points fade as they crowd.
crowd_alpha <- function(count) {
  max(0.1, min(0.9, 8 / sqrt(count)))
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
