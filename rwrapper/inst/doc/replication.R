## ----setup, include = FALSE-----------------------------------------------------------------------
ready <- bcdm:::python_is_ready()
knitr::opts_chunk$set(eval = ready, collapse = TRUE, comment = "#>", fig.width = 3.5, fig.height = 2.6, dpi = 130)
options(digits = 3, width = 100)


## -------------------------------------------------------------------------------------------------
library(bcdm)
set.seed(1)
cells <- expand.grid(cue = c("low", "high"), heat = c("mild", "strong"), session = 1:2, id = 1:24)
own <- function(sd, who = cells$id) rnorm(max(who), 0, sd)[who]
high <- cells$cue == "high"
strong <- cells$heat == "strong"
pain <- 30 + own(7) + high * (6 + own(4)) + strong * (20 + own(4)) + 6 * high * strong
visit <- 2 * cells$id + cells$session - 2
truth <- data.frame(
  phi = pi * pain / 100, l = 2.5 * exp(own(0.15)),
  a = 3 * exp(own(0.25) + own(0.164, visit)), z1 = 0, z2 = 0.1, ter = 0.6 * exp(own(0.2))
)
answers <- bcdm_simulate("hcdm", truth, trials = 10, scale = c(0, 100), step = 1, seed = 2)
pilot <- cbind(cells[answers$participant, ], answers[c("rt", "rating")])
pilot[pilot$rt > 4, c("rt", "rating")] <- NA


## -------------------------------------------------------------------------------------------------
trials <- bcdm_trials(
  pilot,
  rating = rating, rt = rt, participant = id, condition = c(cue, heat), covariates = session,
  scale = c(0, 100), rt_range = c(0.1, 4)
)


## -------------------------------------------------------------------------------------------------
study <- bcdm_multilevel(
  trials, "hcdm",
  direction ~ cue * heat,
  z1 ~ cue,
  caution ~ factor(session),
  priors = list(location = list(effects = 20)), seed = 1
)
columns <- c("contrast", "mean", "lower", "upper", "bayes_factor")
bcdm_contrasts(study, "location", by = cue)[columns]
bcdm_contrasts(study, "z1", by = cue)[columns]


## ---- fig.height = 1.7----------------------------------------------------------------------------
plot(study, "location", by = cue, within = heat, type = "contrast")


## -------------------------------------------------------------------------------------------------
bcdm_interactions(study, "location", by = c(cue, heat))[c(columns, "link_alone")]


## -------------------------------------------------------------------------------------------------
bcdm_reliability(study, "caution", across = session)[-c(4, 5, 8, 9)]


## ---- fig.width = 7, fig.height = 1.9, out.width = "100%"-----------------------------------------
check <- bcdm_check(study)
plot(check, "effects")
tail(check$missed, 1)


## -------------------------------------------------------------------------------------------------
other_priors <- bcdm_sensitivity(study, "location", by = c(cue, heat))
other_priors[c("prior", "factor", columns[-1])]


## ---- eval = FALSE--------------------------------------------------------------------------------
## report <- bcdm_report(study, out = "results")
## report$methods


## -------------------------------------------------------------------------------------------------
power <- bcdm_power(
  study, "location",
  by = c(cue, heat), size = 3, people = c(16, 32, 48), trials = c(10, 20), seed = 1
)
power
plot(power)

