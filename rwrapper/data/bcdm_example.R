# The data set is read while the package is installed (R/sources.R). This lets data() find it too.
# pkgload runs this file before that one, so it must not fail while there is no such object.
bcdm_example <- get0("bcdm_example", asNamespace("bcdm"), inherits = FALSE)
