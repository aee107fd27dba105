#' The size of the next study
#'
#' Simulates studies of new people and items, with their habits, and fits each with the same formulas and priors.
#' Power is the chance that the effect's 95% interval excludes 0 on the right side. It comes from a curve through the
#' studies' estimates and intervals, so a few dozen will do. That takes about as long as three fits of such a study.
#'
#' @param study The pilot, from [bcdm_multilevel()]; or a design without one, from [bcdm_plan_study()].
#' @inheritParams bcdm_means
#' @param by A factor for a contrast, a covariate for a slope, or several columns for their interaction.
#' @param size The true effect, in natural units. `NULL` draws it from the posterior, which is too hopeful if the pilot
#'   was followed up because its effect was large.
#' @param people One number or several, of all groups together. The groups keep their proportions.
#' @param trials One number or several, of usable trials in each of a person's conditions. By default as in the pilot.
#' @param within Further factors, for the effect at one of their levels.
#' @param contrast The label of one row, such as `"high - low"`, where `by` and `within` make several.
#' @param wanted The power for which the smallest design is sought.
#' @param studies How many are simulated, over all the designs. Four times as many halve `power_se`.
#' @param seed A whole number. By default it is drawn from R's random numbers.
#' @param scheduler The address of a Dask scheduler, whose workers have this release. Else all cores here work.
#' @param x A result of `bcdm_power()`.
#' @param ... Passed on when printing, and otherwise unused.
#' @return A data frame of `people`, `trials`, `size`, `power`, its standard error `power_se`, and the `width` of the
#'   95% interval. Its attributes are data frames too:
#' * `smallest`: for each number of trials, the fewest people who reach the `wanted` power, within those asked.
#' * `recovery`: for each design, and in a last row for all, the estimate's `bias`, its interval's `coverage`, and
#'   `rival_blamed`: how often another explanation's interval excludes both 0 and its true change.
#' * `studies`: each simulated study. One that `failed` is left out with a warning, and not counted as a miss.
#' @examples
#' \dontrun{
#' power <- bcdm_power(study, "caution", by = group, size = 0.8, people = c(30, 60, 90))
#' plot(power)
#' planned <- bcdm_plan_study("hcdm", caution ~ group, between = list(group = c("control", "patient")))
#' bcdm_power(planned, "caution", by = group, size = 0.5, people = c(40, 80))
#' }
#' @export
bcdm_power <- function(study, parameter, by, size = NULL, people = NULL, trials = NULL, within = NULL, contrast = NULL,
                       wanted = 0.8, studies = 24, seed = NULL, scheduler = NULL) {
  checked(study, c("bcdm_multilevel", "bcdm_plan_study"), "study")
  if (missing(by)) fail("Name the column, as `by`.")
  found <- call_python(
    "power",
    source = as_source(study), parameter = parameter, by = source_names(rlang::enquo(by), "by", study), size = size,
    people = people, trials = trials, within = source_names(rlang::enquo(within), "within", study), contrast = contrast,
    wanted = wanted, studies = studies, seed = chosen_seed(seed), scheduler = scheduler
  )
  rlang::exec(structure, found$table, !!!found[names(found) != "table"], class = c("bcdm_power", "data.frame"))
}

#' @export
`[.bcdm_power` <- `[.bcdm_explanations`

#' @rdname bcdm_power
#' @export
print.bcdm_power <- function(x, ...) {
  print(x[names(x)], digits = 3, row.names = FALSE, ...)
  writeLines(c("", strwrap(attr(x, "sentences"), exdent = 2)))
  invisible(x)
}

#' @rdname bcdm_power
#' @export
plot.bcdm_power <- function(x, ...) {
  check_no_dots(...)
  lengths <- as.character(sort(unique(x$trials)))
  with_band <- function(table) {
    table$trials <- factor(table$trials, lengths)
    margin <- 1.96 * table$power_se
    cbind(table, lower = pmax(table$power - margin, 0), upper = pmin(table$power + margin, 1))
  }
  line <- if (length(unique(x$people)) > 1) {
    list(ggplot2::geom_ribbon(ggplot2::aes(fill = .data$trials), colour = NA, alpha = 0.2), ggplot2::geom_line())
  } else {
    ggplot2::geom_linerange()
  }
  ggplot2::ggplot(with_band(attr(x, "curve")), ggplot2::aes(.data$people, .data$power, colour = .data$trials)) +
    ggplot2::aes(ymin = .data$lower, ymax = .data$upper) +
    ggplot2::geom_hline(yintercept = attr(x, "wanted"), linetype = "dashed", colour = "grey50") +
    line +
    ggplot2::geom_point(data = with_band(x[names(x)]), size = 1) +
    ggplot2::scale_y_continuous(limits = c(0, 1), breaks = 0:5 / 5) +
    level_colours(lengths, c("colour", "fill")) +
    ggplot2::labs(
      x = "People, in all groups", y = "Power", colour = "Trials a condition", fill = "Trials a condition",
      caption = wrapped(sprintf("For %s of %.3g, with a 95%% band.", attr(x, "effect"), x$size[[1]]))
    ) +
    plot_theme()
}

#' Plan a study without a pilot
#'
#' Describes a design for [bcdm_power()] and [simulate()][simulate.bcdm_multilevel()]. Its people are typical of five
#' real studies, with their habits, and every effect is 0 until you give one a `size`.
#'
#' @inheritParams bcdm_multilevel
#' @param ... The formulas that you will fit.
#' @param within What differs within people, such as `list(cue = c("low", "high"))`. Everybody meets every combination,
#'   in a random order. Labels make a factor, and numbers a covariate.
#' @param between Likewise, what differs between people. The combinations get equal numbers.
#' @param trials For each combination of the factors `within`. Its covariates take their values in turn.
#' @param scale The slider's ends. People anchor at those and at its middle.
#' @param step The distance between its points. By default a hundredth of its length.
#' @param rt_range With a deadline, the response times that count, in seconds.
#' @return A `bcdm_plan_study` object. Printing it gives the typical people's means, to choose a `size` by.
#' @examplesIf bcdm:::python_is_ready()
#' planned <- bcdm_plan_study("hcdm", within = list(cue = c("low", "high")), trials = 20)
#' planned
#' head(simulate(planned, people = 10, parameter = "location", by = cue, size = 8))
#' @export
bcdm_plan_study <- function(model, ..., within = NULL, between = NULL, trials = 30, scale = c(0, 100), step = NULL,
                            rt_range = NULL, rivals = TRUE, priors = NULL) {
  check_known(...names(), c("formulas", names(formals(bcdm_plan_study))))
  options <- list(
    model = model, formulas = formula_texts(list(...)), within = as_options(within), between = as_options(between),
    trials = trials, scale = scale, step = step, rt_range = rt_range, rivals = rivals, priors = as_priors(priors)
  )
  new_result(list(options = options, description = call_python("describe_plan", source = options)), "bcdm_plan_study")
}

#' @export
print.bcdm_plan_study <- function(x, ...) {
  writeLines(checked(x, "bcdm_plan_study")$description)
  invisible(x)
}

# A planned study is quick to make, so only its description goes to Python.
as_source <- function(study) {
  if (inherits(study, "bcdm_plan_study")) study$options else study
}

source_names <- function(argument, role, study) {
  if (!inherits(study, "bcdm_plan_study")) {
    return(kept_names(argument, role, study))
  }
  column_names(argument, role, c(study$options$within, study$options$between))
}
