# The wordlikeness analysis from an R data frame. After `population_real.py wordlikeness`, it resumes those chains.
#
#   Rscript benchmarks/wordlikeness.R path/to/wordlikeness.csv runs/benchmarks
library(bcdm)

arguments <- commandArgs(trailingOnly = TRUE)
ratings <- read.csv(arguments[[1]], encoding = "UTF-8")
study <- bcdm_multilevel(
  ratings, "hcdm", direction ~ unigram + bigram + (1 | word),
  rating = rating, rt = rt, participant = participant, order = trial, scale = c(0, 100),
  rivals = FALSE, seed = 1, checkpoints = arguments[[2]]
)
print(broom::glance(study))
print(rbind(unigram = bcdm_slope(study, "location", "unigram"), bigram = bcdm_slope(study, "location", "bigram")))
print(head(bcdm_items(study)))
