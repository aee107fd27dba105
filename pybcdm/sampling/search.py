"""Search for a density's peaks by climbing from scattered starts. Where it finds several, it looks for longer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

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
# In log density: a climb that ends less far above a known peak has only repeated it, and a restart that rises by
# less is the last.
_REPEAT_MARGIN = 1
_RESTART_RISE = 0.2


@dataclass(frozen=True, eq=False)
class Peak:
    """A local maximum, with the normal approximation there.

    Attributes:
        log_mass: By Laplace's approximation, log_density + log |covariance| / 2.
        handicap: The log density that its second-best blocks cost it.
    """

    position: Array
    log_density: float
    covariance: Array
    precision: Array
    log_mass: float
    handicap: float

    def contains(self, position: Array) -> bool:
        difference = position - self.position
        return bool(difference @ self.precision @ difference < SAME_PEAK)

    def has_same_shared(self, position: Array, shared: int) -> bool:
        """Whether its first `shared` coordinates are much the same."""
        difference = (position - self.position)[:shared]
        return bool(difference @ np.linalg.solve(self.covariance[:shared, :shared], difference) < SAME_PEAK)


class _End(NamedTuple):
    """Where a climb ended."""

    position: Array
    log_density: float


def find_peaks(
    density: Density,
    starts: Starts,
    reach: Array,
    guesses: Sequence[Array] = (),
    most_rounds: int = _MOST_ROUNDS,
) -> list[Peak]:
    """The heaviest first; none if the density is finite at no start.

    `starts` gives that many random positions to climb from. `reach` is each coordinate's spread under the prior.
    `guesses` are positions to try first.
    """
    search = _Search(density, starts, reach)
    n_quiet_rounds = 0
    for position in guesses:
        search.climb_from(position, search.plain_guess)
    for _ in range(most_rounds):
        before = set(search.peaks)
        search.climb_round()
        heavy = {peak for peak in search.peaks if peak.log_mass > search.peaks[0].log_mass - _MATTERS}
        n_quiet_rounds = n_quiet_rounds + 1 if heavy <= before else 0
        patience = 0
        if search.is_rugged:
            patience += min(_QUIET_ROUNDS + len(search.peaks) // 3, _MOST_ROUNDS // 2)
        if search.confirmations() < _CONFIRMATIONS:
            patience += _UNCONFIRMED_ROUNDS
        if n_quiet_rounds >= patience:
            break
    return search.peaks


class _Search:
    """`is_rugged` once there is any sign of a second peak. Rivals are ends with other shared coordinates."""

    def __init__(self, density: Density, starts: Starts, reach: Array) -> None:
        self.density = density
        self.starts = starts
        self.reach = reach
        self.columns = block_columns(density)
        self.peaks: list[Peak] = []
        self.is_rugged = False
        self.plain_guess = np.diag(np.square(reach / 10))
        self._fresh_ends: list[_End] = []
        self._rivals: list[_End] = []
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
        self._rivals += [end for end in ends if not best.has_same_shared(end.position, shared)]
        self._rivals += [
            _End(peak.position, peak.log_density) for peak in self.peaks if peak not in self._tried
        ]
        self._tried |= set(self.peaks)
        rivals = [
            rival
            for rival in self._rivals
            if rival.log_density > self._highest() - _HINTS
            and not best.has_same_shared(rival.position, shared)
        ]
        self._rivals = sorted(rivals, key=lambda rival: rival.log_density)
        if self._rivals:
            self.is_rugged = True
            self._climb_blocks(self._rivals.pop().position)

    def confirmations(self) -> int:
        """How many fresh climbs ended at the heaviest peak."""
        if not self.peaks:
            return 0
        return sum(self.peaks[0].contains(end.position) for end in self._fresh_ends)

    def _climb_blocks(self, position: Array) -> None:
        """Find each block's peaks at these shared coordinates; climb on from the best, the second best, and so on."""
        if self.columns.size == 0:
            return
        guess = self._of_blocks(self.peaks[0].covariance)
        block_ends = [position]
        block_log_densities = [parts_at(self.density, position[None])[0, 1:]]
        for start in self._starts_beside(position, _BLOCK_CLIMBS):
            end, at_end, _ = climb(self.density, start, guess, self.reach)
            block_ends.append(end)
            block_log_densities.append(at_end)
        ends = np.array(block_ends)  # [ends, size]
        log_densities = np.array(block_log_densities)  # [ends, blocks]
        rankings = [
            self._ranked(ends, log_densities[:, block], columns) for block, columns in enumerate(self.columns)
        ]
        for rank in range(max(map(len, rankings))):
            chosen = np.array([ranking[rank] if rank < len(ranking) else ranking[0] for ranking in rankings])
            if chosen.any():  # or else it is the position itself
                # Many second-best blocks make a poor whole, though each may have mass beside better ones.
                handicap = (log_densities.max(axis=0) - log_densities[chosen, np.arange(len(chosen))]).sum()
                self.climb_from(self._assembled(ends, chosen), self.peaks[0].covariance, handicap)

    def _ranked(self, ends: Array, log_densities: Array, columns: Array) -> list[int]:
        """One block's distinct ends. The first end keeps its place against a climb that merely repeats it."""
        precision = self.peaks[0].precision[columns[:, None], columns]
        places = ends[:, columns]
        kept: list[int] = []
        favoured = log_densities.copy()
        favoured[0] += _REPEAT_MARGIN
        for end in np.argsort(-favoured, kind="stable"):
            difference = places[kept] - places[end]
            shortfall = log_densities.max() - log_densities[end]
            if not kept or (((difference @ precision) * difference).sum(axis=1) > SAME_PEAK).all():
                self.is_rugged |= bool(kept and shortfall < _HINTS)
                if not kept or shortfall < _KEPT:
                    kept.append(int(end))
        return kept

    def climb_from(self, start: Array, guess: Array, handicap: float = 0.0) -> _End:
        """Keep the peak if it is new and high enough."""
        if any(peak.contains(start) for peak in self.peaks):
            return _End(start, -np.inf)
        end, (log_density,), (covariance,) = climb(self.density, start, guess[None], self.reach)
        # BFGS can stall on a slope, so it goes on from the measured curvature until that brings nothing.
        for _ in range(_MOST_RESTARTS):
            is_known = any(
                peak.contains(end) and log_density < peak.log_density + _REPEAT_MARGIN for peak in self.peaks
            )
            if is_known or not log_density + handicap > self._highest() - _KEPT:
                return _End(end, log_density)
            before = log_density
            covariance = covariance_at(self.density, end, covariance, self.reach)
            end, (log_density,), _ = climb(self.density, end, covariance[None], self.reach)
            if log_density < before + _RESTART_RISE:
                break
        covariance = covariance_at(self.density, end, covariance, self.reach)
        new = Peak(
            position=end,
            log_density=log_density,
            covariance=covariance,
            precision=np.linalg.inv(covariance),
            log_mass=log_density + 0.5 * np.linalg.slogdet(covariance).logabsdet,
            handicap=handicap,
        )
        others = [peak for peak in self.peaks if not (peak.contains(end) and peak.log_density <= log_density)]
        others = [peak for peak in others if peak.log_density + peak.handicap > log_density - _KEPT]
        self.peaks = sorted([new, *others], key=lambda peak: -peak.log_mass)
        return _End(end, log_density)

    def _highest(self) -> float:
        return max((peak.log_density for peak in self.peaks), default=-np.inf)

    def _of_blocks(self, covariance: Array) -> Array:
        """[blocks, width, width] from [size, size]."""
        return covariance[self.columns[..., None], self.columns[:, None]]

    def _starts_beside(self, position: Array, n_starts: int) -> Array:
        starts = self.starts(n_starts)
        starts[:, : self.density.shared] = position[: self.density.shared]
        return starts

    def _assembled(self, positions: Array, chosen: Array) -> Array:
        """Each block from its chosen one of the positions."""
        position = positions[0].copy()
        position[self.columns] = positions[chosen[:, None], self.columns]
        return position
