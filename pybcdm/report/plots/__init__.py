"""Figures. Each function returns a matplotlib Figure, which `figure.savefig("name.pdf")` writes."""

from pybcdm.report.correlations import parameter_correlations
from pybcdm.report.plots.checks import histograms, quantiles, ratings, session
from pybcdm.report.plots.comparisons import model_probabilities, rating_sds
from pybcdm.report.plots.contrasts import contrasts, effect_checks
from pybcdm.report.plots.diagrams import diagram
from pybcdm.report.plots.effects import effect
from pybcdm.report.plots.explanations import explanations
from pybcdm.report.plots.parameters import correlations, estimates
from pybcdm.report.plots.planning import power
from pybcdm.report.plots.validation import classifier, rank_ecdfs, recovery

__all__ = [
    "classifier",
    "contrasts",
    "correlations",
    "diagram",
    "effect",
    "effect_checks",
    "estimates",
    "explanations",
    "histograms",
    "model_probabilities",
    "parameter_correlations",
    "power",
    "quantiles",
    "rank_ecdfs",
    "rating_sds",
    "ratings",
    "recovery",
    "session",
]
