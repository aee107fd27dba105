"""Run the chains side by side, and on until they have converged or reach their limit."""

import json
import time
import zipfile
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

import numpy as np

from pybcdm.arrays import Array, evenly_spaced
from pybcdm.errors import FormatError
from pybcdm.files import patiently, save_checkpoint
from pybcdm.parallel import map_in_threads, one_blas_thread
from pybcdm.population.posterior import CORRELATION, Posterior, Quantities, Snapshot
from pybcdm.population.sampler.chain import Chain, Levels, Problem
from pybcdm.population.sampler.evaluation import Point
from pybcdm.population.sampler.warmup import WARM_UP, warm_up
from pybcdm.progress import progress
from pybcdm.sampling.convergence import r_hat_and_bulk_ess
from pybcdm.seeds import generator

GOOD_R_HAT = 1.01
GOOD_ESS = 400
CHECKPOINT_SECONDS = 20.0
_TURN_SECONDS = 0.3
_EXTENSION = 0.3
# The levels' effects are thinned to about this many numbers, but to no fewer draws than this in all.
_KEPT_NUMBERS = 20_000_000
_FEWEST_KEPT = 500


class Run:
    """A chain and what it has drawn. It keeps every `stride`th snapshot, and doubles that when it has too many."""

    def __init__(self, problem: Problem, quantities: Quantities, seed: int, index: int, keep: int) -> None:
        self.chain = Chain(problem, generator(seed, "chain", index))
        self.quantities = quantities
        self.keep = keep
        self.rows: list[Array] = []
        self.snapshots: list[Snapshot] = []
        self.stride = 1
        self.warmed = 0
        self._warming: Iterator[int] | None = warm_up(self.chain)

    def advance(self, draws: int) -> None:
        """Work for one turn towards that many draws."""
        chain = self.chain
        end = time.monotonic() + _TURN_SECONDS
        while len(self.rows) < draws and time.monotonic() < end:
            if self._warming is not None:
                if (done := next(self._warming, None)) is None:
                    self._warming = None
                self.warmed = done or self.warmed
                continue
            chain.iterate()
            levels = [chain.of_levels(index) for index in range(len(chain.levels))]
            draw = Snapshot.of(
                chain.problem.prior, chain.effects, [each.precision for each in chain.levels], levels
            )
            if len(self.rows) % self.stride == 0:
                self.snapshots.append(draw._replace(levels=[each.astype(np.float32) for each in draw.levels]))
            self.rows.append(self.quantities.of(draw))
            if len(self.snapshots) == 2 * self.keep:
                self.snapshots = self.snapshots[::2]
                self.stride = 2 * self.stride

    def save(self, path: Path) -> None:
        """The warm-up is not kept until it is over."""
        if not self.rows:
            return
        chain = self.chain
        state = json.dumps([chain.rng.bit_generator.state, chain.step, self.stride])
        arrays = {"state": np.array(state), "rows": np.array(self.rows), "root": chain.root}
        arrays |= chain.point._asdict() | Snapshot.stacked(self.snapshots).to_arrays()
        for index, levels in enumerate(chain.levels):
            arrays |= {f"{each.name}_{index}": getattr(levels, each.name) for each in fields(Levels)}
        save_checkpoint(path, arrays)

    def restore(self, path: Path) -> None:
        try:
            with patiently(np.load, path) as file:
                arrays = dict(file)
                chain = self.chain
        except FileNotFoundError:
            return
        except (zipfile.BadZipFile, ValueError, EOFError):
            raise FormatError(
                f"The checkpoint {path} is damaged. Delete it, and that chain starts afresh."
            ) from None
        chain.rng.bit_generator.state, chain.step, self.stride = json.loads(str(arrays["state"]))
        chain.root = arrays["root"]
        chain.point = Point(*(arrays[name] for name in Point._fields))
        chain.levels = [
            Levels(*(arrays[f"{each.name}_{index}"] for each in fields(Levels)))
            for index in range(len(chain.levels))
        ]
        kept = Snapshot.from_arrays(arrays, len(chain.levels))
        self.rows = list(arrays["rows"])
        self.snapshots = [kept.take(draw) for draw in range(len(kept.effects))]
        self._warming = None
        self.warmed = WARM_UP


def draws_to_keep(problem_size: int, chains: int, draws: int) -> int:
    """In each chain."""
    return min(draws, max(_KEPT_NUMBERS // (chains * max(problem_size, 1)), -(-_FEWEST_KEPT // chains)))


def sample(
    problem: Problem, chains: int, draws: int, most_draws: int, seed: int, checkpoint: Path | None
) -> Posterior:
    """`checkpoint` starts the names of the files in which the chains are kept."""
    quantities = Quantities(problem.design)
    label = f"Multilevel {problem.log_likelihood.scales.prior.model.name.upper()}"
    keep = draws_to_keep(problem.log_likelihood.starts[-1], chains, draws)
    runs = [Run(problem, quantities, seed, index, keep) for index in range(chains)]
    files = (
        [] if checkpoint is None else [Path(f"{checkpoint}-chain{index + 1}.npz") for index in range(chains)]
    )
    for run, path in zip(runs, files, strict=False):
        run.restore(path)
    is_judged = (quantities.labels["kind"] != CORRELATION).to_numpy()
    with one_blas_thread():
        while True:
            _advance(runs, draws, files, label)
            table = np.array([run.rows[:draws] for run in runs])
            r_hat, ess = r_hat_and_bulk_ess(table[..., is_judged].transpose(2, 0, 1))
            if draws >= most_draws or (r_hat.max() <= GOOD_R_HAT and ess.min() >= GOOD_ESS):
                break
            draws = min(draws + max(round(_EXTENSION * draws), 50), most_draws)
            label = f"{label.split(',')[0]}, running on"
    kept = []
    for run in runs:
        within = run.snapshots[: -(-draws // run.stride)]
        kept += [within[index] for index in evenly_spaced(keep, len(within))]
    return Posterior(table, Snapshot.stacked(kept))


def _advance(runs: list[Run], draws: int, files: list[Path], label: str) -> None:
    def done() -> int:
        return sum(run.warmed + min(len(run.rows), draws) for run in runs)

    before = done()
    saved = time.monotonic()
    with progress(label, len(runs) * (WARM_UP + draws) - before, "iterations") as show:
        while behind := [run for run in runs if len(run.rows) < draws]:
            list(map_in_threads(lambda run: run.advance(draws), behind, uneven=True))
            show(done() - before)
            if time.monotonic() - saved > CHECKPOINT_SECONDS or all(len(run.rows) >= draws for run in runs):
                for run, path in zip(runs, files, strict=False):
                    run.save(path)
                saved = time.monotonic()
