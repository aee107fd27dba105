"""Search for a density's peaks by climbing from scattered starts. Where it finds several, it looks for longer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array
from pybcdm.sampling.climbing import climb, covariance_at
from pybcdm.sampling.density import Density, block_columns, parts_at

Starts = Callable[[int], Array]

# A squared distance, in standard deviations.
SAME_PEAK = 6.0
_FRESH_CLIMBS = 4
_BLOCK_CLIMBS = 4
_MOST_RESTARTS = 4
# The search ends after some rounds without a new peak that matters. It waits none for a lone peak that
# several fresh climbs confirm; longer for every three peaks found, and longer again without confirmation.
_CONFIRMATIONS = 6
_QUIET_ROUNDS = 2
_UNCONFIRMED_ROUNDS = 3
_MOST_ROUNDS = 16
# In log density below the best: where a peak matters, where it is still kept, and where it hints at others.
_MATTERS = 4.0
_KEPT = 15.0
_HINTS = 40.0


@dataclass(frozen=True, eq=False)
class Peak:
    """`log_mass` is by Laplace's approximation, less a constant. `handicap` is what its second-best blocks cost it."""

    position: Array
    height: float
    covariance: Array
    precision: Array
    log_mass: float
    handicap: float

    def holds(self, position: Array) -> bool:
        apart = position - self.position
        return bool(apart @ self.precision @ apart < SAME_PEAK)

    def shares(self, position: Array, shared: int) -> bool:
        """Whether its first `shared` coordinates are much the same."""
        apart = (position - self.position)[:shared]
        return bool(apart @ np.linalg.solve(self.covariance[:shared, :shared], apart) < SAME_PEAK)


def find_peaks(density: Density, starts: Starts, reach: Array, guesses: Sequence[Array] = ()) -> list[Peak]:
    """The heaviest first; none if the density is finite at no start.

    `starts` gives that many random positions to climb from. `reach` is each coordinate's spread under the prior.
    `guesses` are positions to try first.
    """
    search = _Search(density, starts, reach)
    quiet = 0
    for position in guesses:
        search.climb_from(position, search.plain_guess)
    for _ in range(_MOST_ROUNDS):
        before = set(search.peaks)
        search.climb_round()
        heavy = {peak for peak in search.peaks if peak.log_mass > search.peaks[0].log_mass - _MATTERS}
        quiet = quiet + 1 if heavy <= before else 0
        patience = min(_QUIET_ROUNDS + len(search.peaks) // 3, _MOST_ROUNDS // 2) * search.is_rugged
        if quiet >= patience + (0 if search.confirmations() >= _CONFIRMATIONS else _UNCONFIRMED_ROUNDS):
            break
    return search.peaks


class _Search:
    def __init__(self, density: Density, starts: Starts, reach: Array) -> None:
        self.density = density
        self.starts = starts
        self.reach = reach
        self.columns = block_columns(density)
        self.peaks: list[Peak] = []
        self.is_rugged = False
        self.plain_guess = np.diag(np.square(reach / 10))
        self._fresh_ends: list[tuple[Array, float]] = []
        self._rivals: list[tuple[Array, float]] = []
        self._tried: set[Peak] = set()

    def climb_round(self) -> None:
        starts = self.starts(_FRESH_CLIMBS)
        if self.columns.size:
            # Blocks that climb first keep the shared coordinates from running off to make up for them.
            guess = self._of_blocks(self.plain_guess)
            starts[::2] = [climb(self.density, start, guess, self.reach)[0] for start in starts[::2]]
        ends = [self.climb_from(start, self.plain_guess) for start in starts]
        self._fresh_ends += ends
        if not self.peaks:
            return
        best = self.peaks[0]
        shared = self.density.shared
        if self.is_rugged or best not in self._tried:
            self._climb_blocks(best.position)
        # Shared coordinates that lost may only have had poor blocks.
        self._rivals += [(end, height) for end, height in ends if not best.shares(end, shared)]
        self._rivals += [(peak.position, peak.height) for peak in self.peaks if peak not in self._tried]
        self._tried |= set(self.peaks)
        rivals = [
            each
            for each in self._rivals
            if each[1] > self._top() - _HINTS and not best.shares(each[0], shared)
        ]
        self._rivals = sorted(rivals, key=lambda rival: rival[1])
        if self._rivals:
            self.is_rugged = True
            self._climb_blocks(self._rivals.pop()[0])

    def confirmations(self) -> int:
        """How many fresh climbs ended at the heaviest peak."""
        return sum(peak.holds(end) for peak in self.peaks[:1] for end, _ in self._fresh_ends)

    def _climb_blocks(self, position: Array) -> None:
        """Find each block's peaks at these shared coordinates; climb on from the best, the second best, and so on."""
        if self.columns.size == 0:
            return
        guess = self._of_blocks(self.peaks[0].covariance)
        found = [
            climb(self.density, start, guess, self.reach)
            for start in self._starts_beside(position, _BLOCK_CLIMBS)
        ]
        ends = np.array([position, *(end for end, _, _ in found)])
        heights = np.array([parts_at(self.density, position[None])[0, 1:], *(own for _, own, _ in found)])
        ranked = [self._ranked(ends, *each) for each in zip(heights.T, self.columns, strict=True)]
        for rank in range(max(map(len, ranked))):
            chosen = np.array([each[rank if rank < len(each) else 0] for each in ranked])
            if chosen.any():
                # Many second-best blocks make a poor whole, though each may have mass beside better ones.
                handicap = (heights.max(axis=0) - heights[chosen, np.arange(len(chosen))]).sum()
                self.climb_from(self._assembled(ends, chosen), self.peaks[0].covariance, handicap)

    def _ranked(self, ends: Array, heights: Array, columns: Array) -> list[int]:
        """One block's distinct ends. The first end keeps its place against a climb that merely repeats it."""
        precision = self.peaks[0].precision[columns[:, None], columns]
        places = ends[:, columns]
        kept: list[int] = []
        for end in np.argsort(-heights - (np.arange(len(heights)) == 0), kind="stable"):
            apart = places[kept] - places[end]
            below = heights.max() - heights[end]
            if not kept or (((apart @ precision) * apart).sum(axis=1) > SAME_PEAK).all():
                self.is_rugged |= bool(kept and below < _HINTS)
                if not kept or below < _KEPT:
                    kept.append(int(end))
        return kept

    def climb_from(self, start: Array, guess: Array, handicap: float = 0.0) -> tuple[Array, float]:
        """Keep the peak if it is new and high enough. Returns where the climb ended, and the height."""
        if any(peak.holds(start) for peak in self.peaks):
            return start, -np.inf
        end, (height,), (covariance,) = climb(self.density, start, guess[None], self.reach)
        # BFGS can stall on a slope, so it goes on from the measured curvature until that brings nothing.
        for _ in range(_MOST_RESTARTS):
            is_known = any(peak.holds(end) and height < peak.height + 1 for peak in self.peaks)
            if is_known or not height + handicap > self._top() - _KEPT:
                return end, height
            before = height
            covariance = covariance_at(self.density, end, covariance, self.reach)
            end, (height,), _ = climb(self.density, end, covariance[None], self.reach)
            if height < before + 0.2:
                break
        covariance = covariance_at(self.density, end, covariance, self.reach)
        log_mass = height + 0.5 * np.linalg.slogdet(covariance)[1]
        others = [peak for peak in self.peaks if not (peak.holds(end) and peak.height <= height)]
        others = [peak for peak in others if peak.height + peak.handicap > height - _KEPT]
        self.peaks = sorted(
            [Peak(end, height, covariance, np.linalg.inv(covariance), log_mass, handicap), *others],
            key=lambda peak: -peak.log_mass,
        )
        return end, height

    def _top(self) -> float:
        return max((peak.height for peak in self.peaks), default=-np.inf)

    def _of_blocks(self, covariance: Array) -> Array:
        return covariance[self.columns[..., None], self.columns[:, None]]

    def _starts_beside(self, position: Array, count: int) -> Array:
        starts = self.starts(count)
        starts[:, : self.density.shared] = position[: self.density.shared]
        return starts

    def _assembled(self, positions: Array, chosen: Array) -> Array:
        """Each block from its chosen one of the positions."""
        position = positions[0].copy()
        position[self.columns] = positions[chosen[:, None], self.columns]
        return position
