"""Figures. Each function returns a matplotlib Figure, which `figure.savefig("name.pdf")` writes."""

from pybcdm.report.check_plots import histograms, quantiles, ratings, session
from pybcdm.report.comparison_plots import model_probabilities, rating_sds
from pybcdm.report.correlations import parameter_correlations
from pybcdm.report.diagrams import diagram
from pybcdm.report.effect_plots import effect
from pybcdm.report.estimate_plots import correlations, estimates
from pybcdm.report.validation_plots import classifier, rank_ecdfs, recovery

__all__ = [
    "classifier",
    "correlations",
    "diagram",
    "effect",
    "estimates",
    "histograms",
    "model_probabilities",
    "parameter_correlations",
    "quantiles",
    "rank_ecdfs",
    "rating_sds",
    "ratings",
    "recovery",
    "session",
]
