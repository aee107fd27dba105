#!/usr/bin/env bash
# Build the R package, run R CMD check on the tarball, and lint it. Any error, warning or lint fails.
#
#   tools/check-r.sh PYTHON    a Python with pybcdm's dependencies, built with a shared library
#
# Debian packages:
#   r-base-core r-cran-reticulate r-cran-ggplot2 r-cran-jsonlite r-cran-rlang r-cran-testthat r-cran-lintr
#   r-cran-posterior r-cran-loo r-cran-bayesplot r-cran-haven r-cran-data.table r-cran-tibble r-cran-bit64
#   r-cran-emmeans r-cran-coda r-cran-broom r-cran-bayestestr r-cran-nlme
#   r-cran-callr r-cran-withr r-cran-knitr r-cran-rmarkdown pandoc qpdf
set -euo pipefail

python=$(command -v "${1:?usage: tools/check-r.sh PYTHON}") || { echo "There is no Python at $1." >&2; exit 2; }
root=$(cd "$(dirname "$0")/.." && pwd)
if ! command -v R > /dev/null; then
    echo "R is missing. On Debian: apt-get install $(sed -n '/^# Debian/,/^set/s/^#   //p' "$0" | xargs)" >&2
    exit 2
fi

for vignette in "$root"/rwrapper/vignettes/*.Rmd; do
    if ! cmp -s "$vignette" "$root/rwrapper/inst/doc/$(basename "$vignette")"; then
        echo "The rendered $(basename "$vignette") is out of date. Run rwrapper/tools/render-vignette.R." >&2
        exit 1
    fi
done

# Not through realpath, which would lead out of a virtual environment.
RETICULATE_PYTHON=$(cd "$(dirname "$python")" && pwd)/$(basename "$python")
export RETICULATE_PYTHON OMP_NUM_THREADS=1 LC_ALL=C.UTF-8

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# The repository holds the rendered vignettes, and tests run their code with short chains.
R CMD build --no-build-vignettes "$root/rwrapper"

# Without this profile the check asks CRAN for its list of packages, which fails offline.
mkdir -p repository/src/contrib && touch repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$work/repository'))" > profile.R
status=0
# The clone's module shares its compiled code with Python's tests. One test runs the installed copy.
BCDM_SOURCES=$root R_PROFILE_USER=$work/profile.R R CMD check --no-manual --no-vignettes bcdm_*.tar.gz || status=$?
if [ -f bcdm.Rcheck/tests/testthat.Rout.fail ]; then
    cat bcdm.Rcheck/tests/testthat.Rout.fail
elif [ -f bcdm.Rcheck/tests/testthat.Rout ]; then
    grep '^\[ FAIL' bcdm.Rcheck/tests/testthat.Rout | tail -n 1
else
    cat bcdm.Rcheck/00install.out
fi
if [ "$status" -ne 0 ] || grep -Eq '^Status:.*(ERROR|WARNING)' bcdm.Rcheck/00check.log; then
    exit 1
fi

cd "$root/rwrapper"
R_LIBS=$work/bcdm.Rcheck${R_LIBS:+:$R_LIBS} Rscript -e '
    lints <- lintr::lint_package()
    for (lint in lints) print(lint)
    cat("lintr:", length(lints), "lints\n")
    quit(status = as.integer(length(lints) > 0))'
