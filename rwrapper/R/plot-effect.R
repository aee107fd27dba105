#' Plot a multilevel fit's effects
#'
#' The population's means along a predictor, in natural units, with their posterior intervals. These include how
#' people differ in their level, so they may overlap where a change within people is clear: to show a change, use
#' `type = "contrast"`. That has the population's change with its interval, and each person's own. Those are drawn
#' towards the population's, so they scatter less than the true ones.
#'
#' The means for each effect of the formulas are kept in the fit, and need no Python.
#'
#' @param x A fit from [bcdm_multilevel()].
#' @param parameters The names or roles of those to show, a panel each. By default the first formula's, with the
#'   direction on the rating scale.
#' @param by The predictor along the horizontal axis. By default that of the first parameter's interaction, or else
#'   its first. For a contrast, several columns mean their interaction.
#' @param within Factors whose levels get a colour each.
#' @param type `"effect"` or `"contrast"`; or `"participants"` or `"diagram"`, as in [plot.bcdm_fit()].
#' @inheritParams summary.bcdm_fit
#' @return A ggplot object.
#' @examples
#' \dontrun{
#' plot(study, "location", by = "valence", within = "group")
#' plot(study, "speed", by = "anhedonia")
#' plot(study, "location", by = "valence", type = "contrast")
#' }
#' @export
plot.bcdm_multilevel <- function(x, parameters = NULL, by = NULL, within = NULL, level = 0.95, type = "effect",
                                 participant = NULL, ...) {
  check_no_dots(...)
  by <- kept_names(rlang::enquo(by), "by", x)
  within <- kept_names(rlang::enquo(within), "within", x)
  switch(check_choice(type, c("effect", "contrast", "participants", "diagram"), "type"),
    contrast = plot_contrast(x, parameters, by, within, check_level(level)),
    effect = plot_effect(profiles_for(x, parameters, by, within, check_level(level))),
    participants = {
      estimates <- if (level == 0.95) kept_table(x, "estimates") else stored_table(x, "by_condition", level = level)
      estimates <- estimates[rows_of(contents_of(x)$estimates, participant), ]
      plot_participants(x, marked_estimates(x, estimates, parameters), level)
    },
    diagram = plot_diagram(x, participant)
  )
}

profiles_for <- function(study, parameters, by, within, level) {
  found <- contents_of(study)
  kept <- unname(found$profiles)
  parameters <- role_values(found, parameters) %||% c(lapply(kept, `[[`, "parameter"), "location")[[1]]
  parameters <- chosen_parameters(found, parameters)
  if (is.null(by)) {
    subject <- if (parameters[[1]] == found$roles$direction) "location" else parameters[[1]]
    own <- Filter(function(each) each$parameter == subject, kept)
    if (length(own) == 0) fail("No formula gives ", parameters[[1]], " a predictor to show. Name one as `by`.")
    fullest <- own[[which.max(vapply(own, function(each) length(each$within), 0))]]
    by <- fullest$by
    within <- within %||% setdiff(fullest$within, by)
  }
  lapply(parameters, function(parameter) {
    asked <- list(parameter = parameter, by = by, within = as.character(within), level = level)
    Find(function(each) identical(each[names(asked)], asked), kept) %||%
      rlang::exec(call_python, "profile", study = study, !!!asked)
  })
}

plot_effect <- function(profiles) {
  first <- profiles[[1]]
  means <- plot_data(do.call(rbind, lapply(profiles, function(each) cbind(each$means, parameter = each$parameter))))
  if (!is.factor(means$within)) means$within <- factor(means$within, unique(means$within))
  layers <- if (is.numeric(means$at)) {
    list(
      ggplot2::geom_ribbon(ggplot2::aes(fill = .data$within), colour = NA, alpha = 0.2),
      ggplot2::geom_line(),
      sparse_x()
    )
  } else {
    means$at <- factor(means$at, unique(means$at))
    list(
      ggplot2::geom_pointrange(position = ggplot2::position_dodge(0.3), size = 0.25),
      level_axis(levels(means$at), 48 / panel_columns(length(profiles)))
    )
  }
  legend <- paste(first$within, collapse = " / ")
  ggplot2::ggplot(means, ggplot2::aes(.data$at, .data$mean, ymin = .data$lower, ymax = .data$upper)) +
    ggplot2::aes(colour = .data$within) +
    layers +
    (if (length(profiles) > 1) parameter_panels(means, "free_y")) +
    level_colours(levels(means$within), c("colour", "fill")) +
    ggplot2::labs(
      x = toString(first$by), y = if (length(profiles) == 1) parameter_title(first$parameter),
      colour = legend, fill = legend,
      caption = sprintf("Population means with %g%% posterior intervals.", 100 * first$level)
    ) +
    plot_theme() +
    (if (length(first$within) == 0) ggplot2::theme(legend.position = "none"))
}
