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

# emmeans hides the combinations that cannot exist.
shown_rows <- function(grid) {
  if (is.null(grid@misc$display)) seq_len(nrow(grid@grid)) else which(grid@misc$display)
}

# Each row's labels, and its value at each draw.
at_draws <- function(grid, draws) {
  shown <- shown_rows(grid)
  rows <- grid@linfct[shown, , drop = FALSE]
  values <- rows[, !is.na(grid@bhat), drop = FALSE] %*% t(draws)
  values[!estimability::is.estble(rows, grid@nbasis), ] <- NA
  list(labels = grid@grid[shown, names(grid@levels), drop = FALSE], draws = values)
}

# Each later level against each earlier one, by emmeans' own contrasts.
pairs_at_draws <- function(grid, by, within, draws) {
  shown <- shown_rows(grid)
  labels <- do.call(paste, c(grid@grid[by], sep = " / "))
  places <- do.call(paste, c(list(character(length(labels))), grid@grid[within]))
  pairs <- expand.grid(one = shown, other = shown)
  pairs <- pairs[pairs$one != pairs$other & places[pairs$one] == places[pairs$other], ]
  rows <- seq_along(labels)
  weights <- Map(function(one, other) (rows == one) - (rows == other), pairs$one, pairs$other)
  grid@model.info$nesting <- grid@misc$display <- NULL
  found <- at_draws(contrast(grid, stats::setNames(weights, seq_along(weights)), by = NULL), draws)
  names <- paste(labels[pairs$one], "-", labels[pairs$other])
  found$labels <- cbind(grid@grid[pairs$one, within, drop = FALSE], contrast = names)
  found
}

# Within a nest, emmeans' "proportional" takes the other predictors in that nest's own proportions, which would
# confound a contrast with them. So each nest that is asked about is made independent of the rest.
with_our_weights <- function(grid, asked) {
  nests <- Filter(function(nest) any(asked %in% nest), list(c("group", "site", "lab"), c("valence", "emotion")))
  nests <- Filter(function(nest) length(nest) > 1, lapply(nests, intersect, names(grid@levels)))
  parts <- Filter(length, c(nests, list(setdiff(names(grid@levels), unlist(nests)))))
  margins <- lapply(parts, function(part) ave(grid@grid$.wgt., grid@grid[part], FUN = sum))
  grid@grid$.wgt. <- Reduce(`*`, margins)
  grid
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
  grid <- with_our_weights(ref_grid(model, cov.keep = numbers), c(by, within))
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
