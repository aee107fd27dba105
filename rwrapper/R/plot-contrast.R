# An effect in the population, beside each person's own.

plot_contrast <- function(study, parameters, by, within, level) {
  if (is.null(by)) fail("Name the effect to show, as `by`.")
  found <- contents_of(study)
  parameters <- role_values(found, parameters) %||% c(lapply(found$profiles, `[[`, "parameter"), "location")[[1]]
  parts <- lapply(stats::setNames(nm = parameters), function(parameter) {
    call_python("own_effects", study = study, parameter = parameter, by = by, within = within, level = level)
  })
  stacked <- function(name) {
    tables <- Map(function(part, parameter) {
      table <- part[[name]]
      table$parameter <- factor(rep(parameter, nrow(table)), parameters)
      table
    }, parts, parameters)
    do.call(rbind, tables)
  }
  population <- stacked("population")
  people <- stacked("people")
  # The golden ratio scatters dots evenly, and the same way every time.
  nudges <- 0.5 * ((seq_len(nrow(people)) * 0.618034) %% 1 - 0.5)
  ggplot2::ggplot(population, ggplot2::aes(.data$mean, .data$contrast)) +
    ggplot2::geom_vline(xintercept = 0, colour = "grey50") +
    (if (nrow(people) > 0) {
      ggplot2::geom_point(
        data = people, position = ggplot2::position_nudge(y = nudges),
        colour = blue, alpha = 0.6 * crowd_alpha(nrow(people) / nrow(population)), size = 0.9
      )
    }) +
    ggplot2::geom_pointrange(
      ggplot2::aes(xmin = .data$lower, xmax = .data$upper),
      shape = 23, fill = "white", size = 0.3
    ) +
    (if (length(parameters) > 1) parameter_panels(population, "free_x")) +
    ggplot2::scale_y_discrete(limits = rev(unique(population$contrast))) +
    sparse_x() +
    ggplot2::labs(
      x = if (length(parameters) == 1) paste("Change:", parameter_title(parameters)) else "Change",
      y = paste(by, collapse = " \u00d7 "),
      caption = wrapped(paste0(
        sprintf("Diamonds are the population, with %g%% intervals", 100 * level),
        if (nrow(people) > 0) "; dots are participants", "."
      ))
    ) +
    plot_theme()
}
