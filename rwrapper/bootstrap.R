# R CMD build sees this folder alone, and a Windows clone lacks the links in tools/linked. There this script
# makes copies instead. pkgbuild runs it; by hand, run `Rscript bootstrap.R` in this folder.
source("R/sources.R")

unlink("tools/copied", recursive = TRUE)
if (find_sources() != "tools/linked") {
  copy_sources(find_sources(), "tools/copied")
}
