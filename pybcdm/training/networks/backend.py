"""Import the deep learning libraries with TensorFlow as Keras's backend, which export needs."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

os.environ["KERAS_BACKEND"] = "tensorflow"
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
logging.getLogger("bayesflow").addFilter(lambda record: record.levelno >= logging.WARNING)

import bayesflow as bf  # noqa: E402
import keras  # noqa: E402
import tensorflow as tf  # noqa: E402

if keras.backend.backend() != "tensorflow":
    raise RuntimeError("Keras is running on another backend already. Train in a process of its own.")

Tensor = tf.Tensor


@contextmanager
def network_device(use_gpu: bool) -> Iterator[str]:
    gpus = tf.config.list_physical_devices("GPU") if use_gpu else []
    if not gpus:
        with tf.device("/CPU:0"):
            yield "cpu"
        return
    with suppress(RuntimeError):  # raised when TensorFlow has used the GPU already
        for gpu in gpus:
            tf.config.experimental.set_memory_growth(gpu, True)  # numba's simulators need a share
    yield "gpu"


__all__ = ["Tensor", "bf", "keras", "network_device", "tf"]
