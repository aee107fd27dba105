"""The sampler on densities whose answers are known."""

import math
from concurrent.futures import CancelledError

import numpy as np
import pytest

from pybcdm import parallel
from pybcdm.compiling.jit import lean
from pybcdm.sampling.density import density_of
from pybcdm.sampling.hamiltonian import Chains
from pybcdm.sampling.mcmc import MOST_EXTENSIONS, sample
from pybcdm.sampling.search import find_peaks
from tests import monte_carlo as mc


@lean
def mixtures(context, positions, parts, gradient):
    """Each of `pieces` [pieces, 2, 1 + 2 * width] mixes two normals: a share, then means and sds."""
    pieces, shared = context
    width = pieces.shape[2] // 2
    for copy in range(len(positions)):
        parts[copy, :] = 0
        for piece in range(len(pieces)):
            own, one, other = positions[copy, piece * width :], pieces[piece, 0], pieces[piece, 1]
            first, second = math.log(one[0]), math.log(other[0])
            for k in range(width):
                first -= 0.5 * ((own[k] - one[1 + k]) / one[1 + width + k]) ** 2 + math.log(
                    one[1 + width + k]
                )
                second -= 0.5 * ((own[k] - other[1 + k]) / other[1 + width + k]) ** 2 + math.log(
                    other[1 + width + k]
                )
            both = max(first, second) + math.log1p(math.exp(-abs(first - second)))
            parts[copy, piece + (shared == 0)] = both
            for k in range(width if len(gradient) else 0):
                pull = math.exp(first - both) * (one[1 + k] - own[k]) / one[1 + width + k] ** 2
                gradient[copy, piece * width + k] = (
                    pull + math.exp(second - both) * (other[1 + k] - own[k]) / other[1 + width + k] ** 2
                )


@lean
def normal(precision, positions, parts, gradient):
    for copy in range(len(positions)):
        parts[copy, :] = 0
        for row in range(len(precision)):
            pull = 0.0
            for k in range(len(precision)):
                pull -= precision[row, k] * (positions[copy, k] - 1)
            parts[copy, 0] += 0.5 * pull * (positions[copy, row] - 1)
            if len(gradient):
                gradient[copy, row] = pull


def sampled(density, iterations, seed=0, values_at=lambda positions: positions):
    rng = mc.rng(seed)
    peaks = find_peaks(
        density, lambda count: rng.uniform(-5, 5, (count, density.size)), np.full(density.size, 3.0)
    )
    return sample(density, peaks, values_at, iterations, rng)


def two_normals(share, width, apart):
    return [[share, *[-apart] * width, *[0.3] * width], [1 - share, *[apart] * width, *[0.6] * width]]


@pytest.mark.monte_carlo
def test_a_stretched_normal():
    root = np.linalg.qr(mc.rng().normal(size=(6, 6)))[0] * np.geomspace(0.02, 3, 6)
    result = sampled(density_of(normal, np.linalg.inv(root @ root.T), 6, 6, 0), 5000)
    whitened = np.linalg.solve(root, (result.draws.reshape(-1, 6) - 1).T).reshape(6, 4, -1)
    means, errors = mc.chain_mean(whitened)
    mc.assert_close(means, 0, errors, within=0.05)
    rows, columns = np.triu_indices(6)
    products, errors = mc.chain_mean(whitened[rows] * whitened[columns])
    mc.assert_close(products, rows == columns, errors, within=0.1)
    assert result.converged and result.extensions == 0


@pytest.mark.monte_carlo
@pytest.mark.parametrize("seed", range(3))
def test_far_peaks_get_their_true_shares_in_the_shared_coordinates_and_in_each_block(seed):
    """No trajectory could cross these valleys. The narrow peaks are the higher, even where they are the lighter."""
    shares = [0.3, 0.8, 0.15, 0.5]
    pieces = np.array([two_normals(share, 3, 3.0) for share in shares])
    result = sampled(density_of(mixtures, (pieces, 3), 12, 3, 3), 12_000, seed)
    draws = result.draws.transpose(2, 0, 1)
    is_low = draws < 0
    mc.assert_shares(is_low[::3].mean(axis=(1, 2)), shares, mc.chain_size(is_low[::3]), within=0.04)
    # Each peak's variance, as a share more or less than the true one.
    excess = np.where(is_low, (draws + 3) / 0.3, (draws - 3) / 0.6) ** 2 - 1
    found, errors = mc.chain_mean([(excess * side).mean(axis=0) / side.mean() for side in (is_low, ~is_low)])
    mc.assert_close(found, 0, errors, within=0.06)
    assert result.converged


@pytest.mark.monte_carlo
def test_a_hard_run_is_extended_and_never_started_afresh(monkeypatch):
    density, runs, run = density_of(normal, np.eye(2), 2, 2, 0), [], Chains.run
    judged = iter([False, False, True])

    def recorded(chains, *arguments, **options):
        runs.append((chains, chains.state.positions.copy(), run(chains, *arguments, **options)))
        return runs[-1][2]

    def values_at(positions):
        return positions + (0 if next(judged) else np.repeat(np.arange(4), 250)[:, None])

    monkeypatch.setattr(Chains, "run", recorded)
    result = sampled(density, 250, values_at=values_at)
    assert result.converged and result.extensions == 2
    for (chains, _, earlier), (same, start, _) in zip(runs, runs[1:], strict=False):  # noqa: RUF007
        assert chains is same
        np.testing.assert_array_equal(start, earlier.positions[:, -1])
    assert sum(history.positions.shape[1] for _, _, history in [runs[3], *runs[4::2]]) == 250 + 125 + 187


@pytest.mark.monte_carlo
def test_chains_that_never_agree_end_and_say_so():
    apart = np.repeat(np.arange(4), 50)[:, None]
    result = sampled(
        density_of(normal, np.eye(2), 2, 2, 0), 50, values_at=lambda positions: positions + apart
    )
    assert (
        not result.converged and 0 < result.extensions <= MOST_EXTENSIONS and result.draws.shape == (4, 50, 2)
    )


def test_a_density_that_is_nowhere_finite_has_no_peak():
    density = density_of(normal, np.full((2, 2), np.nan), 2, 2, 0)
    assert find_peaks(density, lambda count: np.zeros((count, 2)), np.ones(2)) == []


def test_an_abandoned_run_stops_inside_compiled_code(monkeypatch):
    chains = Chains(
        density_of(normal, np.eye(2), 2, 2, 0), np.zeros((4, 2)), np.eye(2), np.random.default_rng(0)
    )
    monkeypatch.setattr(parallel._worker, "stop", np.ones(1, bool), raising=False)
    with pytest.raises(CancelledError):
        chains.run(100)
    assert not chains.state.positions.any()


@pytest.mark.parametrize(("step_size", "share"), [(0.5, 0), (50, 1)])
def test_trajectories_diverge_where_leapfrog_is_unstable(step_size, share):
    """For a standard normal that is beyond a step of 2, and the shortest here is 0.15 of the step size."""
    chains = Chains(
        density_of(normal, np.eye(3), 3, 3, 0), np.zeros((4, 3)), np.eye(3), np.random.default_rng(0)
    )
    chains.step_size = float(step_size)
    assert (chains.run(20, thinning=2).divergent == share).all()
