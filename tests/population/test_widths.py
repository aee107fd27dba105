"""An added term's jumps, against the posterior on a grid along their line."""

import numpy as np
import pytest
from scipy import stats

from pybcdm.population.sampler.non_centred import NonCentredTarget
from pybcdm.population.sampler.widths import jump
from tests import monte_carlo as mc
from tests.population.studies import frame_of, request_for, warm_chains

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")


@pytest.mark.monte_carlo
@pytest.mark.parametrize("shrinkage", [1, 0.6])
def test_jumps_leave_the_posterior_as_it_is_also_with_a_wrong_mass_matrix(shrinkage):
    (chain,) = warm_chains(request_for(frame_of(4, 6), None))
    spikes = chain.problem.prior.spikes
    chain.effects_prior = chain.problem.effects_prior
    term = len(spikes) - 1
    (effect,) = np.flatnonzero(spikes.members[term])
    slab_sd = np.sqrt(spikes.variances[effect])
    root = shrinkage * chain.inverse_mass_root
    line = root @ root[effect] / (root[effect] @ root[effect])

    start_point, target = chain.point.copy(), NonCentredTarget(chain)
    start = target.position[: len(line)].copy()
    grid = slab_sd * np.linspace(-5, 5, 2000)
    log_densities = []
    for value in grid:
        target.position[: len(line)] = start + (value - start[effect]) * line
        target.update()
        log_densities.append(target.log_density)
    chain.point = start_point
    widths, shares = spikes.prior
    mixture = stats.norm.pdf(grid[:, None], scale=slab_sd * np.array(widths)) @ shares
    weights = np.nan_to_num(np.exp(log_densities - np.nanmax(log_densities)))
    weights *= mixture / stats.norm.pdf(grid, scale=slab_sd)

    rng, draws = mc.rng(), []
    for _ in range(4000):
        jump(chain, term, root, rng)
        draws.append(chain.effects[effect])
    cuts = slab_sd * np.array([[-0.1], [0], [0.1]])
    below = np.array(draws) < cuts
    expected = (grid < cuts) @ weights / weights.sum()
    mc.assert_shares(below.mean(axis=1), expected, mc.chain_size(below[:, None]), within=0.1)
