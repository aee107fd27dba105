#' What a factor or covariate changes
#'
#' The change in direction, speed and caution, beside those in all that could pass for them: mean decision time,
#' non-decision time, the ratings' spread and anchoring. Printing adds a few sentences on what changed, what did not,
#' and what these data cannot tell apart. An interval that includes 0 does not show that there is no effect.
#'
#' @inheritParams bcdm_means
#' @param by The factor or covariate.
#' @param x A result of `bcdm_explanations()`.
#' @param ... Passed on when printing, and otherwise unused.
#' @return A data frame with a row for each `explanation` and `contrast`, and the columns of [bcdm_contrasts()] or
#'   [bcdm_slope()], in the units of `value`. A row is `NA` where the formulas assume that there is no change. Two
#'   further rows give speed and caution with the *rivals assumed equal*, as the published models have them.
#'
#'   `percent`, `percent_lower` and `percent_upper` put the rows on one scale, which `plot()` shows: of the rating
#'   scale for the direction, of the trials for anchoring, of the mean RT for both times, and else of the earlier level.
#'   For a covariate they are over two of its SDs. The attribute `sentences` has the words.
#' @examples
#' \dontrun{
#' why <- bcdm_explanations(study, by = "group")
#' why
#' plot(why)
#' }
#' @export
bcdm_explanations <- function(study, by, level = 0.95) {
  checked(study, "bcdm_multilevel", "study")
  if (missing(by)) fail("Name the column, as `by`.")
  found <- call_python("explanations", study = study, by = kept_names(rlang::enquo(by), "by", study), level = level)
  structure(
    found$table,
    sentences = found$sentences, level = level, step = found$step, units = found$units,
    class = c("bcdm_explanations", "data.frame")
  )
}

# A part of the table is a plain one: the sentences are about the whole.
#' @export
`[.bcdm_explanations` <- function(x, ...) {
  list2DF(lapply(x, identity))[...]
}

#' @rdname bcdm_explanations
#' @export
print.bcdm_explanations <- function(x, ...) {
  shown <- c("explanation", "contrast", "value", "mean", "lower", "upper", "bayes_factor", "percent")
  table <- x[intersect(shown, names(x))]
  table[] <- lapply(table, function(column) if (is.numeric(column)) vapply(column, format, "", digits = 3) else column)
  print(table, right = FALSE, row.names = FALSE, ...)
  writeLines(c("", strwrap(attr(x, "sentences"), exdent = 2)))
  invisible(x)
}

#' @rdname bcdm_explanations
#' @export
plot.bcdm_explanations <- function(x, ...) {
  check_no_dots(...)
  rows <- x[names(x)]
  units <- unlist(attr(x, "units"))[rows$explanation]
  labels <- ifelse(nzchar(units), paste0(rows$explanation, " (%", units, ")"), rows$explanation)
  rows$label <- factor(labels, rev(unique(labels)))
  rows$contrast <- factor(attr(x, "step") %||% rows$contrast, attr(x, "step") %||% unique(rows$contrast))
  rows$is_assumed <- endsWith(rows$explanation, "assumed equal")
  is_empty <- is.na(rows$percent)
  middle <- mean(range(0, rows$percent_lower, rows$percent_upper, na.rm = TRUE))
  ggplot2::ggplot(rows[!is_empty, ], ggplot2::aes(y = .data$label)) +
    ggplot2::geom_vline(xintercept = 0, colour = "grey60") +
    ggplot2::geom_pointrange(
      ggplot2::aes(
        .data$percent,
        xmin = .data$percent_lower, xmax = .data$percent_upper, colour = .data$is_assumed, fill = .data$is_assumed
      ),
      shape = 21, size = 0.3, show.legend = FALSE
    ) +
    ggplot2::geom_text(data = rows[is_empty, ], x = middle, label = "not estimated", size = 2.4, colour = "grey40") +
    ggplot2::scale_y_discrete(limits = levels(rows$label)) +
    ggplot2::scale_colour_manual(values = c(`FALSE` = blue, `TRUE` = "grey45")) +
    ggplot2::scale_fill_manual(values = c(`FALSE` = blue, `TRUE` = "white")) +
    ggplot2::facet_wrap("contrast", ncol = min(nlevels(rows$contrast), 3)) +
    sparse_x() +
    ggplot2::labs(x = sprintf("Change in percent, with its %g%% interval", 100 * attr(x, "level")), y = NULL) +
    plot_theme()
}
