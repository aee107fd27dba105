#' Plot recovery and calibration
#'
#' @param x The result of [bcdm_validate()].
#' @param type `"recovery"` plots estimates against true values. `"calibration"` shows how the ranks of the true
#'   values depart from uniform: a calibrated curve stays inside its band with probability 0.95.
#' @param ... Not used.
#' @return A ggplot object. For the comparison it is the classifier's calibration curve.
#' @examplesIf bcdm:::python_is_ready()
#' plot(bcdm_validate("hcdm", people = 30, draws = 100), type = "calibration")
#' @export
plot.bcdm_recovery <- function(x, type = c("recovery", "calibration"), ...) {
  check_no_dots(...)
  checked(x, "bcdm_recovery")
  type <- check_choice(type, c("recovery", "calibration"), "type")
  plot <- if (type == "recovery") plot_recovery(plot_data(x$estimates)) else plot_ranks(plot_data(x$ranks))
  plot + ggplot2::labs(caption = wrapped(x$design)) + plot_theme()
}

plot_recovery <- function(estimates) {
  ggplot2::ggplot(estimates, ggplot2::aes(.data$truth, .data$mean)) +
    ggplot2::geom_abline(colour = "grey50") +
    ggplot2::geom_point(colour = blue, alpha = crowd_alpha(nrow(estimates) / 5), size = 0.8) +
    parameter_panels(estimates, "free") +
    sparse_x() +
    sparse_y() +
    ggplot2::labs(x = "True value", y = "Posterior mean")
}

plot_ranks <- function(ranks) {
  ggplot2::ggplot(ranks, ggplot2::aes(.data$rank, .data$difference)) +
    ggplot2::geom_ribbon(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), fill = "grey85") +
    ggplot2::geom_line(colour = blue) +
    parameter_panels(ranks, "fixed") +
    ggplot2::scale_x_continuous(breaks = c(0, 0.5, 1), labels = as.character) +
    ggplot2::labs(x = "Rank of the true value among the draws", y = "ECDF minus the uniform one")
}

#' @rdname plot.bcdm_recovery
#' @export
plot.bcdm_classification <- function(x, ...) {
  check_no_dots(...)
  ggplot2::ggplot(checked(x, "bcdm_classification")$calibration, ggplot2::aes(.data$predicted, .data$observed)) +
    ggplot2::geom_abline(colour = "grey50") +
    ggplot2::geom_point(ggplot2::aes(size = .data$people), colour = blue) +
    ggplot2::coord_equal(xlim = c(0, 1), ylim = c(0, 1)) +
    ggplot2::labs(
      x = "Probability of the HCDM", y = "Share that followed the HCDM", size = "People", caption = wrapped(x$design)
    ) +
    plot_theme()
}
