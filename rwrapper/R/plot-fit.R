#' Plot a fit's estimates
#'
#' The figures are sized for a journal: save one with `ggplot2::ggsave(width = 3.5)`, or 7 for many panels.
#'
#' @inheritParams summary.bcdm_fit
#' @param x A fit from [bcdm_fit()].
#' @param type
#' * `"conditions"`: the posterior means by condition, with a line for each participant, and their mean with its
#'   confidence interval.
#' * `"participants"`: each participant's means and intervals.
#' * `"diagram"`: the process that the model supposes, as a half disc or as drift curves. It is the average
#'   participant's, or has a panel for each `participant`.
#'
#' In the first two, a cross marks a [flagged][bcdm_diagnostics()] participant. An arrowhead marks an
#' estimate that a limit of the prior cuts off, and points to where the truth may lie.
#' @param parameters The names or roles of those to show, in your order. By default all but the anchors' shapes.
#' @return A ggplot object.
#' @examplesIf bcdm:::python_is_ready()
#' fit <- bcdm_fit(bcdm_example[1:600, ], "hcdm", "rating", "rt", "participant", "condition", c(0, 100))
#' plot(fit, parameters = c("location", "speed", "caution", "ter"))
#' plot(fit, type = "participants", parameters = c("location", "a"))
#' plot(fit, type = "diagram")
#' @export
plot.bcdm_fit <- function(x, type = c("conditions", "participants"), parameters = NULL, participant = NULL,
                          level = 0.95, ...) {
  check_no_dots(...)
  type <- check_choice(type[[1]], c("conditions", "participants", "diagram"), "type")
  if (type == "diagram") {
    return(plot_diagram(x, participant))
  }
  estimates <- marked_estimates(x, summary(x, level = level, participant = participant), parameters)
  if (type == "conditions") plot_conditions(estimates, level) else plot_participants(x, estimates, level)
}

marked_estimates <- function(fit, estimates, parameters) {
  found <- contents_of(fit)
  usual <- grep("^(width_|offset_|anchor_exact)", found$parameters, value = TRUE, invert = TRUE)
  chosen <- chosen_parameters(found, role_values(found, parameters) %||% usual)
  estimates <- plot_data(with_named_conditions(take_rows(estimates, estimates$parameter %in% chosen), found))
  estimates$parameter <- factor(estimates$parameter, chosen)
  people <- plot_data(bcdm_diagnostics(fit))
  estimates$flagged <- estimates$participant %in% people$participant[people$flagged]
  estimates
}

# Crossed conditions show their columns' value labels.
with_named_conditions <- function(table, found) {
  parts <- table[intersect(found$condition_columns, setdiff(names(table), "condition"))]
  if (length(parts) > 1 && length(parts) == length(found$condition_columns)) {
    names <- do.call(paste, c(unname(lapply(parts, label_factor)), sep = " / "))
    codes <- as.integer(label_factor(table$condition))
    table$condition <- factor(codes, sort(unique(codes)), make.unique(names[match(sort(unique(codes)), codes)]))
  }
  table
}

marks <- function(estimates, arrowheads, colour) {
  cut_off <- estimates[estimates$bound != "", ]
  marked <- rbind(
    cbind(estimates[estimates$flagged, ], .mark = rep("Flagged", sum(estimates$flagged))),
    cbind(cut_off, .mark = sub("^a", "A", cut_off$bound))
  )
  shapes <- c(Flagged = 4, "At least" = arrowheads[[1]], "At most" = arrowheads[[2]])
  if (nrow(marked) > 0) {
    list(
      ggplot2::geom_point(ggplot2::aes(shape = .data$.mark), marked, colour = colour, size = 1.5),
      ggplot2::scale_shape_manual(NULL, values = shapes)
    )
  }
}

plot_conditions <- function(estimates, level) {
  people <- nlevels(estimates$participant)
  conditions <- levels(estimates$condition)
  # What a person's conditions share stands over an empty label, or over their one condition.
  own <- unique(estimates[!is.na(estimates$condition), c("participant", "condition")])
  estimates$condition <- factor(estimates$condition, levels = union(conditions, " "))
  estimates$condition[is.na(estimates$condition)] <- if (nrow(own) != people) {
    " "
  } else {
    own$condition[match(estimates$participant[is.na(estimates$condition)], own$participant)]
  }
  rows <- stats::ave(estimates$mean, estimates$participant, estimates$parameter, FUN = length)
  ggplot2::ggplot(estimates, ggplot2::aes(.data$condition, .data$mean)) +
    ggplot2::geom_line(
      ggplot2::aes(group = .data$participant), estimates[rows > 1, ],
      colour = blue, alpha = crowd_alpha(people) / 4, linewidth = 0.3
    ) +
    ggplot2::geom_point(colour = blue, alpha = crowd_alpha(people) / 2, size = 0.6) +
    marks(estimates, c(2, 6), red) +
    ggplot2::stat_summary(
      fun.data = mean_and_interval, fun.args = list(level = level), position = ggplot2::position_nudge(0.15),
      shape = 23, fill = "white", size = 0.25, stroke = 0.5, na.rm = TRUE
    ) +
    parameter_panels(estimates, "free") +
    level_axis(conditions, 48 / panel_columns(nlevels(estimates$parameter))) +
    sparse_y() +
    ggplot2::labs(
      x = NULL, y = NULL,
      caption = sprintf("Dots are participants; diamonds their means, with %g%% CIs.", 100 * level)
    ) +
    plot_theme()
}

mean_and_interval <- function(values, level) {
  count <- length(values)
  reach <- if (count > 1) stats::qt((1 + level) / 2, count - 1) * stats::sd(values) / sqrt(count) else 0
  data.frame(y = mean(values), ymin = mean(values) - reach, ymax = mean(values) + reach)
}

plot_participants <- function(fit, estimates, level) {
  few <- nlevels(estimates$participant) <= 40
  ggplot2::ggplot(estimates, ggplot2::aes(.data$mean, .data$participant)) +
    ggplot2::geom_pointrange(
      ggplot2::aes(xmin = .data$lower, xmax = .data$upper, colour = .data$condition),
      position = ggplot2::position_dodge(0.5), size = if (few) 0.08 else 0.01, linewidth = 0.3, orientation = "y"
    ) +
    marks(estimates, utf8ToInt("><"), "black") +
    parameter_panels(estimates, "free_x") +
    ggplot2::scale_y_discrete(limits = rev, guide = roomy) +
    sparse_x() +
    level_colours(
      if (nlevels(estimates$condition) > 0) levels(estimates$condition) else "",
      every = every_condition(fit)
    ) +
    ggplot2::labs(x = sprintf("Posterior mean and %g%% interval", 100 * level), y = NULL, colour = NULL) +
    plot_theme() +
    ggplot2::theme(panel.grid.major.y = ggplot2::element_blank())
}
