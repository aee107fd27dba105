"""The training loop, with checkpoints. A resumed run meets the same batches as an unbroken one."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from pybcdm.errors import ConfigError
from pybcdm.files import save_checkpoint
from pybcdm.seeds import generator
from pybcdm.training.batches import Batch
from pybcdm.training.networks.backend import Tensor, keras, tf
from pybcdm.training.networks.soap import Soap
from pybcdm.training.workspace import log, read_arrays

CHECKPOINT_SECONDS = 30
_LARGEST_GRADIENT = 5.0
# Below this many steps, compiling with XLA takes longer than it saves.
_WORTH_COMPILING = 100


@dataclass(frozen=True)
class Task:
    """`network` is built and has `loss(batch)`. `published` chooses Adam with cosine decay over SOAP."""

    name: str
    network: Any
    draw_batch: Callable[[np.random.Generator], Batch]
    steps: int
    learning_rate: float
    seed: int
    checkpoint: Path
    published: bool = False

    def rate_at(self, step: int) -> float:
        progress = (step - 1) / self.steps
        if self.published:
            return self.learning_rate * (1 + math.cos(math.pi * progress)) / 2
        return self.learning_rate * min(step / min(100, 0.1 * self.steps), 1 - progress)


class _Adam:
    def __init__(self, weights: Sequence[Any]) -> None:
        self.weights = weights
        self.optimizer = keras.optimizers.Adam()
        self.optimizer.build(weights)
        self.variables = self.optimizer.variables

    def apply(self, gradients: Sequence[Tensor], rate: Tensor, _step: Tensor) -> None:
        self.optimizer.learning_rate.assign(rate)
        self.optimizer.apply(gradients, self.weights)

    def after_step(self, step: int) -> None:
        """Adam keeps nothing outside the compiled step."""


def run(task: Task) -> dict[str, float]:
    """Train `task.network` in place; return the steps, the last losses' mean and the CPU time."""
    weights = task.network.trainable_variables
    optimizer = _Adam(weights) if task.published else Soap([weight.value for weight in weights])
    state = [*task.network.variables, *optimizer.variables]
    losses, seconds_before = _restore(task, state)

    @tf.function(jit_compile=task.steps >= _WORTH_COMPILING, autograph=False)
    def take_step(batch: dict[str, Tensor], rate: Tensor, step: Tensor) -> Tensor:
        with tf.GradientTape() as tape:
            loss = task.network.loss(batch)
        raw = tape.gradient(loss, [weight.value for weight in weights], unconnected_gradients="zero")
        gradients, norm = tf.clip_by_global_norm(raw, _LARGEST_GRADIENT)
        # One freak batch must not spoil hours of training.
        optimizer.apply([tf.where(tf.math.is_finite(norm), g, 0.0) for g in gradients], rate, step)
        return loss

    started = time.process_time()
    saved = time.monotonic()
    seconds = seconds_before
    steps = range(len(losses) + 1, task.steps + 1)
    with tqdm(steps, task.name, task.steps, initial=len(losses), mininterval=5, smoothing=0.05) as bar:
        for step in bar:
            batch = task.draw_batch(generator(task.seed, task.name, step))
            losses.append(float(take_step(batch, tf.constant(task.rate_at(step)), tf.constant(float(step)))))
            if not np.isfinite(losses[-20:]).any():
                raise ConfigError(f"Training diverged at step {step}. Lower `learning_rate`.")
            optimizer.after_step(step)
            if step in (1, task.steps) or time.monotonic() - saved > CHECKPOINT_SECONDS:
                saved = time.monotonic()
                seconds = seconds_before + time.process_time() - started
                arrays = {str(index): variable.numpy() for index, variable in enumerate(state)}
                save_checkpoint(task.checkpoint, arrays | {"losses": np.array(losses), "seconds": seconds})
                bar.set_postfix(loss=f"{_recent(losses):.3f}", refresh=False)
    return {"steps": task.steps, "loss": round(_recent(losses), 4), "cpu_minutes": round(seconds / 60, 2)}


def _recent(losses: list[float]) -> float:
    return float(np.ma.masked_invalid(losses[-300:]).mean())


def _restore(task: Task, state: list[Any]) -> tuple[list[float], float]:
    saved = read_arrays(task.checkpoint)
    if saved is None:
        return [], 0.0
    done = len(saved["losses"])
    if done > task.steps:
        raise ConfigError(
            f"{task.checkpoint} has reached step {done}, past the {task.steps} asked for. "
            "Raise `steps`, or choose another `work` folder."
        )
    for index, variable in enumerate(state):
        variable.assign(saved[str(index)])
    log.info("Resuming %s from step %d.", task.name, done)
    return saved["losses"].tolist(), float(saved["seconds"])
