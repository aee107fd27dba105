"""From a user's file or data frame to checked trials."""

from pybcdm.trials.container import Trials
from pybcdm.trials.load import load_trials

__all__ = ["Trials", "load_trials"]
