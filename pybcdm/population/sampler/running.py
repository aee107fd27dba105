"""Run the chains side by side, and on until they have converged or reach their limit."""

import json
import math
import time
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pybcdm.arrays import Array, evenly_spaced
from pybcdm.errors import FormatError
from pybcdm.files import patiently, save_checkpoint
from pybcdm.parallel import one_blas_thread, take_turns
from pybcdm.population.convergence import Rule, convergence_of
from pybcdm.population.formulas import PARTICIPANT
from pybcdm.population.posterior import CORRELATION, Posterior, Quantities, Snapshot
from pybcdm.population.sampler.chain import Chain
from pybcdm.population.sampler.evaluation import Point
from pybcdm.population.sampler.problem import Problem
from pybcdm.population.sampler.state import Levels
from pybcdm.population.sampler.warmup import WARM_UP, warm_up
from pybcdm.progress import progress
from pybcdm.seeds import generator

CHECKPOINT_SECONDS = 20.0
_TURN_SECONDS = 0.15
# Chains that have not converged run on by this share of their draws, and by no fewer draws than this.
_EXTENSION = 0.2
_LEAST_EXTENSION = 40
# At draw t the step sizes still adapt, at the rate 1 / √(t + this), or a chain that enters a narrow place would stall.
_ADAPT_DELAY = 100
# The levels' effects are thinned to about this many numbers, but to no fewer draws than this in all.
_KEPT_NUMBERS = 20_000_000
_FEWEST_KEPT = 500


class Run:
    """A chain and what it has drawn.

    Attributes:
        rows: For every draw, the `quantities` that are summarised.
        divergent: For every draw, whether the joint move diverged; then whether each participant's did.
        snapshots: Every `thinning`th draw in full. That is doubled when there are twice `n_kept`.
    """

    def __init__(self, problem: Problem, quantities: Quantities, seed: int, index: int, n_kept: int) -> None:
        self.chain = Chain(problem, generator(seed, "chain", index))
        self.quantities = quantities
        self.n_kept = n_kept
        self.rows: list[Array] = []
        self.divergent: list[Array] = []
        self.snapshots: list[Snapshot] = []
        self.thinning = 1

    def advance(self, n_draws: int) -> None:
        """Work for one turn towards that many draws."""
        deadline = time.monotonic() + _TURN_SECONDS
        while len(self.rows) < n_draws and time.monotonic() < deadline:
            self._draw()

    def _draw(self) -> None:
        chain = self.chain
        chain.iterate(adapt_rate=(len(self.rows) + _ADAPT_DELAY) ** -0.5)
        of_people = [
            levels.has_diverged
            for levels, grouping in zip(chain.levels, chain.problem.design.groupings, strict=True)
            if grouping.name == PARTICIPANT
        ]
        self.divergent.append(np.concatenate([[chain.has_diverged], *of_people]))
        precisions = [levels.precision for levels in chain.levels]
        level_effects = [chain.of_levels(index) for index in range(len(chain.levels))]
        draw = Snapshot.of(chain.problem.prior, chain.effects, precisions, level_effects)
        if len(self.rows) % self.thinning == 0:
            self.snapshots.append(
                draw._replace(levels=[effects.astype(np.float32) for effects in draw.levels])
            )
        self.rows.append(self.quantities.of(draw))
        if len(self.snapshots) == 2 * self.n_kept:
            self.snapshots = self.snapshots[::2]
            self.thinning *= 2

    def save(self, path: Path) -> None:
        """The chain must have drawn something."""
        chain = self.chain
        state = json.dumps([chain.rng.bit_generator.state, chain.step_size, self.thinning])
        arrays = {"state": np.array(state), "rows": np.array(self.rows), "root": chain.inverse_mass_root}
        arrays |= chain.point._asdict() | {"divergent": np.array(self.divergent)}
        arrays |= Snapshot.stacked(self.snapshots).to_arrays()
        for index, levels in enumerate(chain.levels):
            arrays |= {f"{name}_{index}": values for name, values in vars(levels).items()}
        save_checkpoint(path, arrays)

    def restore(self, path: Path) -> None:
        """Go on from a checkpoint, if there is one."""
        try:
            with patiently(np.load, path) as file:
                arrays = dict(file)
        except FileNotFoundError:
            return
        except (zipfile.BadZipFile, ValueError, EOFError):
            raise FormatError(
                f"The checkpoint {path} is damaged. Delete it, and that chain starts afresh."
            ) from None
        chain = self.chain
        chain.rng.bit_generator.state, chain.step_size, self.thinning = json.loads(str(arrays["state"]))
        chain.inverse_mass_root = arrays["root"]
        chain.point = Point(**{name: arrays[name] for name in Point._fields})
        chain.levels = [
            Levels(**{name: arrays[f"{name}_{index}"] for name in vars(levels)})
            for index, levels in enumerate(chain.levels)
        ]
        for index, levels in enumerate(chain.levels):
            chain.set_approximation(index, levels.hessians, levels.linear_terms)
        self.divergent = list(arrays["divergent"])
        kept = Snapshot.from_arrays(arrays, len(chain.levels))
        self.rows = list(arrays["rows"])
        self.snapshots = [kept.take(draw) for draw in range(len(kept.effects))]


class _Warming:
    """One chain's part in a stage of the warm-up."""

    def __init__(self, work: Iterator[int]) -> None:
        self.work = work
        self.n_iterations = 0
        self.n_turns = 0
        self.is_done = False

    def advance(self) -> None:
        """Work for one turn."""
        deadline = time.monotonic() + _TURN_SECONDS
        self.n_turns += 1
        for n_iterations in self.work:
            self.n_iterations += n_iterations
            if time.monotonic() > deadline:
                return
        self.is_done = True

    def left(self) -> float:
        """Only its rank counts: the fewer turns it has had, the more is left."""
        return 0 if self.is_done else 1 / (1 + self.n_turns)


@dataclass(frozen=True)
class Effort:
    """The draws are counted in each chain: the `first`, the `most` to which they run on, and about those `kept`."""

    chains: int
    first: int
    most: int
    kept: int
    converge: str
    seed: int


def draws_to_keep(n_coefficients: int, n_chains: int, n_draws: int) -> int:
    """How many of each chain's draws are kept in full."""
    affordable = _KEPT_NUMBERS // (n_chains * max(n_coefficients, 1))
    return min(n_draws, max(affordable, math.ceil(_FEWEST_KEPT / n_chains)))


def sample(
    problem: Problem, effort: Effort, rule: Rule, checkpoint: Path | None, is_quiet: bool = False
) -> Posterior:
    """`checkpoint` starts the names of the files in which chains are kept. One that `is_quiet` shows no progress."""
    quantities = Quantities(problem.design)
    title = f"Multilevel {problem.log_likelihood.scales.prior.model.name.upper()}"
    n_kept = draws_to_keep(problem.log_likelihood.starts[-1], effort.chains, effort.kept)
    runs = [Run(problem, quantities, effort.seed, index, n_kept) for index in range(effort.chains)]
    files = {}
    if checkpoint is not None:
        files = {run: Path(f"{checkpoint}-chain{number}.npz") for number, run in enumerate(runs, start=1)}
    is_judged = (quantities.labels["kind"] != CORRELATION).to_numpy()
    warming, label, running_on = (
        None if is_quiet else title + end for end in (", warming up", "", ", running on")
    )
    n_draws = effort.first
    with one_blas_thread():
        for run, path in files.items():
            run.restore(path)
        _warm_up(runs, effort.seed, warming)
        while True:
            _advance(runs, n_draws, files, label)
            table = np.array([run.rows[:n_draws] for run in runs])
            judged = quantities.labels[is_judged].assign(**convergence_of(table[..., is_judged]))
            if n_draws >= effort.most or rule.is_met(judged):
                break
            n_draws = min(n_draws + max(round(_EXTENSION * n_draws), _LEAST_EXTENSION), effort.most)
            label = running_on
    kept = []
    for run in runs:
        snapshots = run.snapshots[: math.ceil(n_draws / run.thinning)]
        kept += [snapshots[index] for index in evenly_spaced(min(n_kept, len(snapshots)), len(snapshots))]
    divergent = np.array([run.divergent[:n_draws] for run in runs])
    of_people = divergent[..., 1:].mean(axis=(0, 1)) if divergent.shape[2] > 1 else None
    return Posterior(
        table, Snapshot.stacked(kept), divergent=divergent[..., 0], divergent_by_person=of_people
    )


def _warm_up(runs: list[Run], seed: int, label: str | None) -> None:
    """Those that have no draws yet. Chains warm up together, so all do it again for one that lacks its checkpoint."""
    if all(run.rows for run in runs):
        return
    chains = [Chain(run.chain.problem, generator(seed, "chain", index)) for index, run in enumerate(runs)]
    n_done = 0
    with progress(label, WARM_UP * len(chains), "iterations") as show:
        for stage in warm_up(chains):
            parts = list(map(_Warming, stage))
            for _ in take_turns(_Warming.advance, parts, _Warming.left):
                show(n_done + sum(part.n_iterations for part in parts))
            n_done += sum(part.n_iterations for part in parts)
    for run, chain in zip(runs, chains, strict=True):
        if not run.rows:
            run.chain = chain


def _advance(runs: list[Run], n_draws: int, files: dict[Run, Path], label: str | None) -> None:
    """Bring every run to that many draws, in turns between which progress is shown and checkpoints are saved."""

    def left(run: Run) -> int:
        return max(n_draws - len(run.rows), 0)

    total = sum(map(left, runs))
    last_saved = dict.fromkeys(runs, time.monotonic())
    with progress(label, total, "iterations") as show:
        for rested in take_turns(lambda run: run.advance(n_draws), runs, left):
            show(total - sum(map(left, runs)))
            for run in filter(files.__contains__, rested):
                if left(run) == 0 or time.monotonic() - last_saved[run] > CHECKPOINT_SECONDS:
                    run.save(files[run])
                    last_saved[run] = time.monotonic()
