"""Coordinates θ for a grouping's covariance.

First each estimated SD, as (SD / its prior's scale)^p / p: the independent ones, then the correlated ones. Then
the *tilts* L_ik / L_ii for k < i, where L is the lower Cholesky factor of the correlated effects' covariance.
"""

import math
from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean
from pybcdm.population.priors import FREEDOM, CovariancePrior
from pybcdm.sampling.density import dot

# With more correlated effects only their SDs move here, and the Gibbs step alone moves their correlations.
_MOST_TILTED = 24
# p. The logarithm of an SD that may be 0 has a long tail, which is slow to cross. This root of it is nearly normal.
_POWER = 0.4
_LEAST_SD_PRECISION = 2.5


class CovarianceTransform(NamedTuple):
    """For one grouping.

    Attributes:
        sd_of, term_of, scales, first_correlated: As in `CovariancePrior`.
        shapes: [scales] those of the gamma distributions of the prior's latent scales.
        powers: [estimated SDs] that of each independent SD and of L's diagonal, in the prior, the Jacobian and the
            levels' density together.
        n_tilts: All of them, or none.
    """

    sd_of: Array
    term_of: Array
    scales: Array
    first_correlated: int
    shapes: Array
    powers: Array
    n_tilts: int

    @classmethod
    def of(cls, prior: CovariancePrior, n_levels: int) -> "CovarianceTransform":
        n_correlated = len(prior.sd_of) - prior.first_correlated
        n_sharing = np.bincount(prior.sd_of[prior.sd_of >= 0])
        is_correlated = np.arange(len(prior.term_of)) >= len(prior.term_of) - n_correlated
        return cls(
            sd_of=prior.sd_of.astype(np.int64),
            term_of=prior.term_of,
            scales=prior.scales,
            first_correlated=prior.first_correlated,
            shapes=prior.scales_given(prior.usual_precision())[0],
            powers=-FREEDOM - n_levels * n_sharing - is_correlated * (n_correlated - 1.0),
            n_tilts=n_correlated * (n_correlated - 1) // 2 if n_correlated <= _MOST_TILTED else 0,
        )

    @property
    def least_precision(self) -> Array:
        """[coordinates] about the prior's."""
        return np.repeat([_LEAST_SD_PRECISION, FREEDOM], [len(self.term_of), self.n_tilts])

    def start(self, precision: Array) -> tuple[Array, Array]:
        """From Q to θ and L."""
        first = self.first_correlated
        cholesky = np.linalg.cholesky(np.linalg.inv(precision[first:, first:]))
        of_effects = np.append(precision.diagonal()[:first] ** -0.5, np.linalg.norm(cholesky, axis=1))
        sds = np.empty(len(self.term_of))
        sds[self.sd_of[self.sd_of >= 0]] = of_effects[self.sd_of >= 0]
        sd_roots = (sds / self.scales[self.term_of]) ** _POWER / _POWER
        tilts = (cholesky / cholesky.diagonal()[:, None])[np.tri(len(cholesky), k=-1, dtype=bool)]
        return np.append(sd_roots, tilts[: self.n_tilts]), cholesky


class Scratch(NamedTuple):
    """Buffers: four `matrices` as large as L, and two `vectors` [estimated SDs]."""

    matrices: Array
    vectors: Array


def new_scratch(transform: CovarianceTransform) -> Scratch:
    size = len(transform.sd_of) - transform.first_correlated
    return Scratch(matrices=np.empty((4, size, size)), vectors=np.empty((2, len(transform.term_of))))


@lean
def move(
    transform: CovarianceTransform, coordinates: Array, precision: Array, cholesky: Array, scratch: Scratch
) -> None:
    """Bring Q and L to θ, in place."""
    first = transform.first_correlated
    for effect in range(first):
        if transform.sd_of[effect] >= 0:
            precision[effect, effect] = 1 / _sd_at(transform, coordinates, transform.sd_of[effect]) ** 2
    size = len(cholesky)
    inverse = scratch.matrices[0]
    block = scratch.matrices[1]
    inverse[:] = 0
    for row in range(size):
        for k in range(row):
            is_tilted = transform.n_tilts > 0
            tilt = (
                coordinates[_tilt_at(transform, row, k)]
                if is_tilted
                else cholesky[row, k] / cholesky[row, row]
            )
            cholesky[row, k] = tilt
        cholesky[row, row] = 1
        sd = _sd_at(transform, coordinates, transform.sd_of[first + row])
        diagonal = sd / math.sqrt(dot(cholesky[row], cholesky[row]))
        inverse[row, row] = 1 / diagonal
        for earlier in range(row):
            for k in range(earlier + 1):
                inverse[row, k] -= cholesky[row, earlier] * inverse[earlier, k]
        for k in range(row + 1):
            cholesky[row, k] *= diagonal
    _cross_product(inverse, inverse, block)
    for row in range(size):
        for k in range(size):
            precision[first + row, first + k] = block[row, k]


@lean
def log_density(
    transform: CovarianceTransform,
    coordinates: Array,
    precision: Array,
    cholesky: Array,
    grad_precision: Array,
    gradient: Array,
    scratch: Scratch,
) -> float:
    """log p(θ) + (levels / 2) log |Q|, less a constant. Fills the `gradient` by θ of that plus a function f(Q).

    `grad_precision` is f's gradient by Q. The prior's latent scales are integrated out, which leaves the term
    -Σ shape · log(rate) of their gamma distributions.
    """
    first = transform.first_correlated
    size = len(cholesky)
    n_sds = len(transform.term_of)
    sd_precisions = scratch.vectors[0]
    grad_sd_precisions = scratch.vectors[1]
    scratch.vectors[:] = 0
    for effect in range(len(precision)):
        if transform.sd_of[effect] >= 0:
            sd_precisions[transform.sd_of[effect]] = precision[effect, effect]
            grad_sd_precisions[transform.sd_of[effect]] += grad_precision[effect, effect]
    result = 0.0
    for term in range(len(transform.scales)):
        rate = 1 / transform.scales[term] ** 2
        for sd in range(n_sds):
            rate += FREEDOM * sd_precisions[sd] * (transform.term_of[sd] == term)
        result -= transform.shapes[term] * math.log(rate)
        for sd in range(n_sds):
            grad_sd_precisions[sd] -= (
                FREEDOM * transform.shapes[term] / rate * (transform.term_of[sd] == term)
            )

    # For now the gradient is by the SDs' logarithms.
    for sd in range(n_sds - size):
        result -= transform.powers[sd] * math.log(sd_precisions[sd]) / 2
        gradient[sd] = transform.powers[sd] - 2 * sd_precisions[sd] * grad_sd_precisions[sd]
    block = scratch.matrices[0]
    grad_negated = scratch.matrices[1]
    product = scratch.matrices[2]
    grad_cholesky = scratch.matrices[3]
    for row in range(size):
        for k in range(size):
            block[row, k] = precision[first + row, first + k]
            grad_negated[row, k] = (
                -grad_precision[first + row, first + k] - grad_precision[first + k, first + row]
            )
        grad_negated[row, row] = -2 * grad_sd_precisions[n_sds - size + row]
    _cross_product(block, cholesky, grad_cholesky)  # for now, only the last factor of that gradient
    _cross_product(grad_negated, grad_cholesky, product)
    _cross_product(block, product, grad_cholesky)
    for row in range(size):
        sd = n_sds - size + row
        result += transform.powers[sd] * math.log(cholesky[row, row])
        gradient[sd] = transform.powers[sd] + dot(grad_cholesky[row], cholesky[row])
        # A tilt turns its row of L, and keeps that row's length.
        along_row = gradient[sd] / dot(cholesky[row], cholesky[row])
        for k in range(row if transform.n_tilts else 0):
            across_row = grad_cholesky[row, k] - along_row * cholesky[row, k]
            gradient[_tilt_at(transform, row, k)] = cholesky[row, row] * across_row

    for sd in range(n_sds):
        result -= math.log(coordinates[sd])
        gradient[sd] = (gradient[sd] / _POWER - 1) / coordinates[sd]
    return result


@lean
def _sd_at(transform: CovarianceTransform, coordinates: Array, sd: int) -> float:
    return transform.scales[transform.term_of[sd]] * (_POWER * coordinates[sd]) ** (1 / _POWER)


@lean
def _tilt_at(transform: CovarianceTransform, row: int, k: int) -> int:
    return len(transform.term_of) + row * (row - 1) // 2 + k


@lean
def _cross_product(left: Array, right: Array, product: Array) -> None:
    """product ← left' right, for square matrices."""
    size = len(left)
    product[:] = 0
    for inner in range(size):
        for row in range(size):
            for k in range(size):
                product[row, k] += left[inner, row] * right[inner, k]
