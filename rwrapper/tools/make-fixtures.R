# Store one small object of each class, with its summary, for the installed release's format version.
# Run it in the package's folder when that version is raised. The files of earlier versions stay as they are.
library(bcdm)

study <- bcdm_example[c(1:20, 51:70, 151:170, 201:220), ]
study$rt[1] <- NA
trials <- bcdm_trials(study, "rating", "rt", "participant", "condition", c(0, 100))
fit <- bcdm_fit(trials, "hcdm", draws = 30, seed = 1)
report <- bcdm_report(trials, tempfile(), draws = 30, seed = 1, method = "amortized")
report$report <- "report.html"
# Every fit carries its likelihood network. xz stores the HCDM's once; the BDDM's would double the file.
report$fits$bddm <- NULL
objects <- list(
  trials = trials,
  fit = fit,
  multilevel = bcdm_multilevel(
    trials, "hcdm", speed ~ condition,
    priors = list(wide = FALSE), chains = 1, draws = 20, max_draws = 20, seed = 1
  ),
  report = report,
  comparison = bcdm_compare(trials, seed = 1),
  check = bcdm_check(fit, replicates = 5),
  recovery = bcdm_validate("hcdm", people = 4, draws = 30, seed = 1),
  classification = bcdm_validate("comparison", people = 4, seed = 1)
)
path <- sprintf("tests/testthat/fixtures/format-%d.rds", fit$format_version)
stopifnot(!file.exists(path))
summaries <- lapply(objects[names(objects) != "report"], summary)
saveRDS(list(objects = objects, summaries = summaries), path, compress = "xz")
