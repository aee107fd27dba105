"""Move an added term between the spike and the slab of its prior (see `spikes`), with its effects.

Drawn given those effects, the width changes only by small steps, and the effects only within the width. So both are
proposed together. The term's effects x move along the directions V in which the rest of the population makes up
for them, with the levels carried along. There the posterior without the term's own prior is roughly

    exp(h'x - x'Λx / 2),

where Λ follows from the mass matrix and h from the present gradient. The proposal is the exact posterior of the width
and x under that, and the Metropolis-Hastings rule corrects it.
"""

from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.population.sampler.non_centred import NonCentredTarget
from pybcdm.population.sampler.state import ChainState
from pybcdm.population.spikes import Widths


class _Proposal(NamedTuple):
    """In units of the slab's SDs, on the axes of Λ. `means` and `precisions` are [widths, the term's effects]."""

    log_shares: Array
    means: Array
    precisions: Array

    @classmethod
    def of(cls, prior: Widths, curvatures: Array, x: Array, gradient: Array) -> "_Proposal":
        """The `gradient` by x has the slab for the term's prior."""
        widths = np.array(prior.widths)
        precisions = curvatures + widths[:, None] ** -2
        means = (gradient + (curvatures + 1) * x) / precisions
        log_evidence = (precisions * means**2 - np.log(precisions * widths[:, None] ** 2)).sum(axis=1) / 2
        log_weights = np.log(prior.shares) + log_evidence
        return cls(log_weights - np.logaddexp.reduce(log_weights), means, precisions)

    def log_density(self, x: Array) -> float:
        """Of x, whatever the width, less a constant."""
        squares = self.precisions * (x - self.means) ** 2
        return np.logaddexp.reduce(self.log_shares + (np.log(self.precisions) - squares).sum(axis=1) / 2)

    def draw(self, rng: np.random.Generator) -> Array:
        width = np.argmax(self.log_shares + rng.gumbel(size=len(self.log_shares)))
        return self.means[width] + rng.standard_normal(self.means.shape[1]) / np.sqrt(self.precisions[width])


def jump(state: ChainState, term: int, inverse_mass_root: Array, rng: np.random.Generator) -> None:
    """The state's prior and the root must have the term in its slab. Its width is summed out, so draw that next."""
    spikes = state.problem.prior.spikes
    members = np.flatnonzero(spikes.members[term])
    slab_sds = np.sqrt(spikes.variances[members])
    rows = inverse_mass_root[members] / slab_sds[:, None]
    variances, axes = np.linalg.eigh(rows @ rows.T)
    directions = inverse_mass_root @ rows.T @ axes / variances
    curvatures = np.maximum(1 / variances - 1, 0)
    start_point = state.point.copy()
    target = NonCentredTarget(state)
    population = slice(len(inverse_mass_root))

    def described() -> tuple[Array, float, _Proposal]:
        """x, the log posterior, and the proposal from here."""
        x = (target.position[members] / slab_sds) @ axes
        log_posterior = target.log_density + x @ x / 2 + _log_prior(spikes.prior, x)
        proposal = _Proposal.of(spikes.prior, curvatures, x, target.gradient[population] @ directions)
        return x, log_posterior, proposal

    start_x, start_log_posterior, forward = described()
    target.position[population] += directions @ (forward.draw(rng) - start_x)
    target.update()
    with np.errstate(all="ignore"):  # NaN, where an SD has passed 0, is rejected
        x, log_posterior, backward = described()
        log_ratio = (
            log_posterior - start_log_posterior + backward.log_density(start_x) - forward.log_density(x)
        )
    if np.log(rng.random()) < log_ratio:
        state.set_precisions(target.precisions)
    else:
        state.point = start_point


def _log_prior(prior: Widths, x: Array) -> float:
    """log Σ share · N(x; 0, width² I), less a constant."""
    widths = np.array(prior.widths)
    return np.logaddexp.reduce(np.log(prior.shares) - len(x) * np.log(widths) - x @ x / (2 * widths**2))
