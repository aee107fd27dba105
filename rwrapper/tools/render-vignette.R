# Installing from a clone builds no vignette, so the repository keeps rendered ones, with the index that R needs.
# Run this in the package's folder, with the package installed. Given names, it renders only those.
dir.create("inst/doc", showWarnings = FALSE)
dir.create("build", showWarnings = FALSE)
every <- tools::file_path_sans_ext(list.files("vignettes", "[.]Rmd$"))
source_of <- function(name) file.path("vignettes", paste0(name, ".Rmd"))
asked <- commandArgs(trailingOnly = TRUE)
for (name in if (length(asked) > 0) asked else every) {
  rmarkdown::render(source_of(name), output_dir = "inst/doc", quiet = TRUE, envir = new.env())
  knitr::purl(source_of(name), file.path("inst/doc", paste0(name, ".R")), quiet = TRUE)
  file.copy(source_of(name), "inst/doc", overwrite = TRUE)
}

titles <- vapply(source_of(every), function(file) tools::vignetteInfo(file)$title, "", USE.NAMES = FALSE)
index <- data.frame(File = paste0(every, ".Rmd"), Title = titles, PDF = paste0(every, ".html"), R = paste0(every, ".R"))
index$Depends <- index$Keywords <- rep(list(character()), length(every))
saveRDS(index, "build/vignette.rds", version = 2)
