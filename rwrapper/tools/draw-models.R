# The README's picture of the two models. Run this in the package's folder, with the package installed.
library(bcdm)

trials <- bcdm_trials(subset(bcdm_pictures, group == "control"), rating, rt, id, valence, scale = c(0, 100))
titles <- c(hcdm = "Half-circular diffusion model (HCDM)", bddm = "Beta drift diffusion model (BDDM)")
grDevices::png("../docs/models.png", width = 7, height = 2.7, units = "in", res = 120)
for (place in 1:2) {
  fit <- bcdm_fit(trials, names(titles)[[place]], seed = 1)
  plot <- plot(fit, type = "diagram") + ggplot2::labs(title = titles[[place]], colour = "Picture")
  print(plot, vp = grid::viewport(x = place / 2 - 0.25, width = 0.5))
}
grDevices::dev.off()
