"""Training and export: the only place that imports BayesFlow, Keras or TensorFlow."""

from pybcdm.training.run import train

__all__ = ["train"]
