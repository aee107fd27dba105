# Installing from a clone builds no vignette, so the repository keeps a rendered one, with the index that R needs.
# Run this in the package's folder, with the package installed.
dir.create("inst/doc", showWarnings = FALSE)
dir.create("build", showWarnings = FALSE)
rmarkdown::render("vignettes/bcdm.Rmd", output_dir = "inst/doc", quiet = TRUE)
knitr::purl("vignettes/bcdm.Rmd", "inst/doc/bcdm.R", quiet = TRUE)
file.copy("vignettes/bcdm.Rmd", "inst/doc", overwrite = TRUE)

index <- data.frame(
  File = "bcdm.Rmd", Title = tools::vignetteInfo("vignettes/bcdm.Rmd")$title, PDF = "bcdm.html", R = "bcdm.R"
)
index$Depends <- index$Keywords <- list(character())
saveRDS(index, "build/vignette.rds", version = 2)
