## ----setup, include = FALSE-----------------------------------------------------------------------
ready <- bcdm:::python_is_ready()
knitr::opts_chunk$set(eval = ready, collapse = TRUE, comment = "#>", fig.width = 3.5, fig.height = 2.6, dpi = 130)
options(digits = 3, width = 100)


## -------------------------------------------------------------------------------------------------
library(bcdm)
head(bcdm_pictures, 3)


## -------------------------------------------------------------------------------------------------
trials <- bcdm_trials(
  bcdm_pictures,
  rating = rating, rt = rt, participant = id, condition = valence, order = trial,
  covariates = c(group, anhedonia), scale = c(0, 100)
)
trials


## -------------------------------------------------------------------------------------------------
study <- bcdm_multilevel(
  trials, "hcdm",
  direction ~ valence * group,
  speed ~ valence + group + anhedonia,
  caution ~ group + anhedonia,
  priors = list(z2 = 0), seed = 1
)
head(study$formulas, 3)


## ---- fig.show = "hold", out.width = "46%"--------------------------------------------------------
check <- bcdm_check(study, by = "anhedonia")
plot(check, "points")
plot(check, "by")
sum(bcdm_diagnostics(study)$flagged)


## -------------------------------------------------------------------------------------------------
feeling <- bcdm_contrasts(study, "location", by = "group", within = "valence")
caution <- bcdm_contrasts(study, "caution", by = "group")
speed <- bcdm_slope(study, "speed", "anhedonia")
feeling


## ---- fig.width = 5.5-----------------------------------------------------------------------------
why <- bcdm_explanations(study, by = "group")
writeLines(strwrap(attr(why, "sentences"), 90, exdent = 2))
plot(why)


## ---- echo = FALSE, results = "asis"--------------------------------------------------------------
interval <- function(row, digits) {
  sprintf("%2$.*1$f, 95%% CrI [%3$.*1$f, %4$.*1$f]", digits, row$mean, row$lower, row$upper)
}
terms <- subset(summary(study), kind != "correlation")
cat(
  "> We fitted a multilevel half-circular diffusion model (Wu, Szűcs, Moors and Tuerlinckx, 2026) to", nobs(study),
  paste0("trials with bcdm ", study$bcdm_version, ", with z2 = 0 and default priors. It allowed for changes over"),
  "the session, for ratings anchored at the slider's middle, for the mouse's travel, and for differences in",
  "non-decision time and in the ratings' spread.",
  sprintf("R-hat was at most %.3f, and every effective sample size at least %.0f.", max(terms$r_hat), min(terms$ess)),
  paste0("For positive pictures, the patients' evidence pointed to other ratings than the controls', by ",
         interval(feeling[2, ], 1), "; for negative pictures the difference was ", interval(feeling[1, ], 1), "."),
  paste0("Their caution differed by ", interval(caution, 2), "."),
  paste0("With each point of anhedonia, the speed of accumulation changed by ", interval(speed, 3), ".")
)


## -------------------------------------------------------------------------------------------------
columns <- c("mean", "lower", "upper", "bayes_factor")
table <- rbind(feeling[columns], caution[columns], speed[columns])
table$bayes_factor <- ifelse(table$bayes_factor > 100, "> 100", signif(table$bayes_factor, 2))
rownames(table) <- c(
  "Direction, negative pictures: patient - control",
  "Direction, positive pictures: patient - control",
  "Caution: patient - control",
  "Speed: each point of anhedonia"
)
knitr::kable(table, digits = 3, col.names = c("Estimate", "2.5%", "97.5%", "Bayes factor"))


## ---- fig.show = "hold", out.width = "46%"--------------------------------------------------------
plot(study, "location", by = "valence", within = "group")
plot(study, "speed", by = "anhedonia")


## ---- eval = FALSE--------------------------------------------------------------------------------
## other <- update(study, model = "bddm")
## bcdm_compare_loo(study, other, total = TRUE)
## bcdm_report(list(study, other), out = "results")
## saveRDS(study, "study.rds")

