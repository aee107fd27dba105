#' Plot a fit's estimates
#'
#' @inheritParams summary.bcdm_fit
#' @param x A fit from [bcdm_fit()].
#' @param type `"conditions"` shows the posterior means by condition, with a line for each participant.
#'   `"participants"` shows each participant's means and intervals. In both, a red arrowhead marks an
#'   estimate that a limit of the prior cuts off, and points to where the truth may lie.
#' @param parameters The names of those to show. By default all.
#' @return A ggplot object.
#' @examplesIf bcdm:::python_is_ready()
#' fit <- bcdm_fit(bcdm_example[1:600, ], "hcdm", "rating", "rt", "participant", "condition", c(0, 100))
#' plot(fit)
#' plot(fit, type = "participants", parameters = c("location", "a"))
#' @export
plot.bcdm_fit <- function(x, type = c("conditions", "participants"), parameters = NULL, participant = NULL,
                          level = 0.95, ...) {
  check_no_dots(...)
  type <- check_choice(type, c("conditions", "participants"), "type")
  estimates <- plot_data(summary(x, level = level, participant = participant))
  known <- levels(estimates$parameter)
  if (!all(parameters %in% known)) {
    fail("`parameters` must be among ", toString(known), ".")
  }
  estimates <- estimates[estimates$parameter %in% (parameters %||% known), ]
  shared <- make.unique(c(levels(estimates$condition), "shared"))
  estimates$condition <- factor(estimates$condition, levels = shared)
  estimates$condition[is.na(estimates$condition)] <- utils::tail(shared, 1)
  plot <- if (type == "conditions") plot_conditions(estimates) else plot_participants(estimates, level)
  plot + bound_marks(estimates, type) + ggplot2::labs(title = toupper(x$model))
}

bound_marks <- function(estimates, type) {
  marked <- estimates[estimates$bound != "", ]
  if (nrow(marked) == 0) {
    return(NULL)
  }
  shapes <- if (type == "conditions") c(2, 6) else utf8ToInt("><")
  list(
    ggplot2::geom_point(ggplot2::aes(shape = .data$bound), marked, colour = red, size = 2.5),
    ggplot2::scale_shape_manual("Cut off by the prior", values = c("at least" = shapes[[1]], "at most" = shapes[[2]]))
  )
}

plot_conditions <- function(estimates) {
  people <- nlevels(estimates$participant)
  rows <- stats::ave(estimates$mean, estimates$participant, estimates$parameter, FUN = length)
  ggplot2::ggplot(estimates, ggplot2::aes(.data$condition, .data$mean)) +
    ggplot2::geom_line(
      ggplot2::aes(group = .data$participant), estimates[rows > 1, ],
      colour = blue, alpha = crowd_alpha(people) / 3
    ) +
    ggplot2::geom_point(colour = blue, alpha = crowd_alpha(people) / 1.5, size = 1) +
    ggplot2::stat_summary(fun = mean, geom = "point", shape = 23, fill = "white", size = 2.5) +
    ggplot2::facet_wrap("parameter", scales = "free") +
    ggplot2::scale_x_discrete(guide = ggplot2::guide_axis(angle = 30)) +
    ggplot2::labs(x = NULL, y = "Posterior mean", caption = "Diamonds are means across participants.") +
    plot_theme()
}

plot_participants <- function(estimates, level) {
  few <- nlevels(estimates$participant) <= 40
  ggplot2::ggplot(estimates, ggplot2::aes(.data$mean, .data$participant, colour = .data$condition)) +
    ggplot2::geom_pointrange(
      ggplot2::aes(xmin = .data$lower, xmax = .data$upper),
      position = ggplot2::position_dodge(0.6), size = if (few) 0.15 else 0.02, orientation = "y"
    ) +
    ggplot2::facet_wrap("parameter", scales = "free_x") +
    ggplot2::scale_y_discrete(limits = rev, guide = ggplot2::guide_axis(check.overlap = TRUE)) +
    ggplot2::scale_colour_viridis_d(end = 0.85) +
    ggplot2::labs(x = sprintf("Posterior mean and %g%% interval", 100 * level), y = NULL, colour = NULL) +
    plot_theme() +
    ggplot2::theme(panel.grid.major.y = ggplot2::element_blank())
}
