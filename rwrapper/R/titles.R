# What figures call the measures and parameters. Evidence is in units of its noise over one second.

measure_names <- c(rating = "Rating", rt = "Response time (s)")

parameter_titles <- c(
  l = "Speed (evidence/s)", phi = "Direction (radians)", location = "Direction (rating)", a = "Caution (evidence)",
  z1 = "Bias to low ratings (share)", z2 = "Head start (share)", l_over_a = "Speed over caution (1/s)",
  ter = "Non-decision time (s)", p_guess = "Guesses (share)",
  mu = "Drift's mean (0-1)", kappa = "Drift's concentration", h = "Drift's scale (evidence/s)",
  rho = "Smoothness of the noise", mode = "Drift's peak (0-1)", iqr = "Drift's width (0-1)",
  height = "Peak speed (evidence/s)", height_over_a = "Peak speed over caution (1/s)",
  practice = "Practice (share of RT saved)", anchor_exact = "Exactly on an anchor (share)",
  spread = "Ratings' spread (factor)", travel = "Travel (s for the scale)", travel_tilt = "Travel's tilt (s)",
  settling = "Settling (share of scatter lost)", fading = "Fading (share of odds lost)",
  decision_time = "Mean decision time (s)", anchoring = "Anchored (share)"
)

habit_titles <- c(
  anchor = "Anchored at %s (share)", round = "Rounded to %s (share)", width = "Spread about %s (rating)",
  offset = "Offset from %s (rating)"
)

parameter_title <- function(names) {
  names <- as.character(names)
  titles <- unname(parameter_titles[names])
  kinds <- sub("_.*", "", names)
  is_habit <- is.na(titles) & kinds %in% names(habit_titles)
  titles[is_habit] <- sprintf(habit_titles[kinds[is_habit]], sub("^[a-z]+_", "", names[is_habit]))
  ifelse(is.na(titles), names, titles)
}
