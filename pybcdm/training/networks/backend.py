"""Import the deep learning libraries with TensorFlow as Keras's backend, which export needs."""

import logging
import os

os.environ["KERAS_BACKEND"] = "tensorflow"
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
logging.getLogger("bayesflow").setLevel(logging.WARNING)

import bayesflow as bf  # noqa: E402
import keras  # noqa: E402
import tensorflow as tf  # noqa: E402

if keras.backend.backend() != "tensorflow":
    raise RuntimeError("Keras is running on another backend already. Train in a process of its own.")

Tensor = tf.Tensor

__all__ = ["Tensor", "bf", "keras", "tf"]
