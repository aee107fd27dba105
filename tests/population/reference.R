# What model.matrix() and emmeans make of each design's draws. Reads one JSON file, and writes another.
suppressMessages(library(emmeans))
emm_options(msg.interaction = FALSE, msg.nesting = FALSE)
paths <- commandArgs(trailingOnly = TRUE)

as_frame <- function(design) {
  data <- as.data.frame(design$data)
  for (name in names(design$levels)) data[[name]] <- factor(data[[name]], design$levels[[name]])
  data$weight <- 1 / ave(data$rt, data$participant, FUN = length)
  data
}

# R and we may order an interaction's parts differently.
sorted_names <- function(names) {
  vapply(strsplit(names, ":", fixed = TRUE), function(parts) paste(sort(parts, method = "radix"), collapse = ":"), "")
}

# Each row's labels, and its value at each draw. Combinations that cannot exist are left out, as emmeans shows them.
at_draws <- function(grid, draws) {
  shown <- if (is.null(grid@misc$display)) seq_len(nrow(grid@grid)) else which(grid@misc$display)
  rows <- grid@linfct[shown, , drop = FALSE]
  values <- rows[, !is.na(grid@bhat), drop = FALSE] %*% t(draws)
  values[!estimability::is.estble(rows, grid@nbasis), ] <- NA
  list(labels = grid@grid[shown, names(grid@levels), drop = FALSE], draws = values)
}

# Each later level against each earlier one, by emmeans' own contrasts.
pairs_at_draws <- function(grid, by, within, draws) {
  shown <- if (is.null(grid@misc$display)) seq_len(nrow(grid@grid)) else which(grid@misc$display)
  labels <- do.call(paste, c(grid@grid[by], sep = " / "))
  places <- do.call(paste, c(list(character(length(labels))), grid@grid[within]))
  pairs <- expand.grid(one = shown, other = shown)
  pairs <- pairs[pairs$one != pairs$other & places[pairs$one] == places[pairs$other], ]
  weights <- Map(function(one, other) (seq_along(labels) == one) - (seq_along(labels) == other), pairs$one, pairs$other)
  grid@model.info$nesting <- grid@misc$display <- NULL
  found <- at_draws(contrast(grid, stats::setNames(weights, seq_along(weights)), by = NULL), draws)
  found$labels <- cbind(grid@grid[pairs$one, within, drop = FALSE], contrast = paste(labels[pairs$one], "-", labels[pairs$other]))
  found
}

reference <- function(design) {
  data <- as_frame(design)
  # With a model frame, emmeans would not look for the weights.
  model <- lm(reformulate(design$terms, "rt"), data, weights = weight, model = FALSE)
  kept <- sorted_names(colnames(model.matrix(model))[!is.na(coef(model))])
  draws <- design$draws[, match(kept, sorted_names(design$names)), drop = FALSE]
  by <- as.character(design$by)
  within <- as.character(design$within)
  numbers <- c("dose", "load")
  grid <- ref_grid(model, cov.keep = numbers)
  means <- emmeans(grid, c(by, within), weights = "proportional")
  found <- list(
    names = I(kept), means = at_draws(means, draws), contrasts = pairs_at_draws(means, by, within, draws),
    trials = I(unname(drop(model.matrix(model)[, !is.na(coef(model))] %*% draws[1, ])))
  )
  if (!is.null(design$covariate)) {
    trends <- emtrends(model, "1", design$covariate, delta.var = 1e-6, cov.keep = numbers, weights = "proportional")
    found$slope <- at_draws(trends, draws)
  }
  found
}

designs <- jsonlite::read_json(paths[[1]], simplifyVector = TRUE, simplifyDataFrame = FALSE)
jsonlite::write_json(lapply(designs, reference), paths[[2]], digits = NA, dataframe = "columns", na = "null")
