# The CPU time of a warm bcdm_fit() on the affect data, against Python's own fit() and the diagnostics that R adds.
#
#   Rscript benchmarks/r_overhead.R path/to/affect_data_bf.txt
#
# Both run by turns in one process, so that they meet the same load, threads and libraries.
library(bcdm)

path <- commandArgs(trailingOnly = TRUE)[[1]]
affect <- read.table(path, header = TRUE)
load_in_r <- function() {
  bcdm_trials(affect, "affect", "rt", "participant", "outcome", scale = c(0, 100), rt_range = c(0.1, 5))
}
trials <- suppressWarnings(load_in_r())

in_python <- function(...) reticulate::py_run_string(paste0(...), convert = FALSE)
in_python("import pybcdm, warnings; warnings.simplefilter('ignore')")
in_python(
  "trials = pybcdm.load_trials(", deparse(path), ", rating='affect', rt='rt', participant='participant', ",
  "condition='outcome', scale=(0, 100), rt_range=(0.1, 5))"
)

cpu_seconds <- function(code) sum(system.time(suppressWarnings(code))[c("user.self", "sys.self")])

for (model in c("hcdm", "bddm")) {
  times <- sapply(0:3, function(seed) {
    c(
      python = cpu_seconds(in_python("pybcdm.fit(trials, '", model, "', seed=", seed, ").diagnostics()")),
      r = cpu_seconds(bcdm_fit(trials, model, seed = seed)),
      r_from_frame = cpu_seconds(bcdm_fit(load_in_r(), model, seed = seed))
    )
  })
  warm <- apply(times[, -1], 1, median)
  cat(sprintf("%s %-12s %5.2f s  ratio %.2f\n", model, names(warm), warm, warm / warm[["python"]]), sep = "")
}
