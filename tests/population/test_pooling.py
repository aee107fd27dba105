"""What chains do with each other's records in the warm-up."""

import numpy as np
import pytest

from pybcdm.population.sampler import pooling
from pybcdm.population.sampler.pooling import LevelRecord
from tests import monte_carlo as mc
from tests.population.studies import frame_of, request_for, warm_chains

pytestmark = [pytest.mark.filterwarnings("ignore::pybcdm.DataWarning"), pytest.mark.monte_carlo]


@pytest.fixture
def chains():
    return warm_chains(request_for(frame_of(4, 20), None), count=2)


def positions(chain):
    return chain.of_levels(0) + chain.shift(0)


def record_of(chain, between_draws, n_draws=30):
    record = LevelRecord(chain, 0, n_draws)
    for _ in range(n_draws):
        between_draws(chain)
        record.observe()
    record.close()
    return record


def iterate(chain):
    chain.iterate(adapt_rate=0)


def test_only_a_person_on_a_far_lighter_peak_takes_another_chains_place(chains):
    def misplace(chain):
        """The last effect is of the person's `ter`, and this one is above all their RTs."""
        chain.of_levels(0)[2] = before
        iterate(chain)
        before[:] = chain.of_levels(0)[2]
        chain.of_levels(0)[2, -1] += 3
        chain.refresh()

    before = chains[1].of_levels(0)[2].copy()
    records = [record_of(chains[0], iterate), record_of(chains[1], misplace)]
    sound, stuck = map(positions, chains)
    pooling.adopt(records, compares=False)
    np.testing.assert_array_equal(positions(chains[1]), stuck)
    pooling.adopt(records, compares=True)
    np.testing.assert_array_equal(positions(chains[0]), sound)
    np.testing.assert_allclose(positions(chains[1]), np.where(np.arange(4)[:, None] == 2, sound, stuck))
    np.testing.assert_array_equal(chains[0].levels[0].hessians, chains[1].levels[0].hessians)
    assert chains[1].levels[0].is_slow.sum() == 1


def test_a_peak_is_weighed_by_its_width_too(chains):
    """Two normal likelihoods of one height, of which one is 10 times as narrow in every direction."""
    chain = chains[0]
    levels = chain.levels[0]
    size = len(levels.precision)
    log_masses = []
    for curvature in (1e6, 1e8):
        levels.hessians = np.tile(curvature * levels.precision, (4, 1, 1))
        log_masses.append(record_of(chain, lambda chain: None).log_masses)
    np.testing.assert_allclose(log_masses[0] - log_masses[1], size * np.log(10), rtol=0.01)


def test_a_person_is_slow_if_their_own_effects_creep_and_not_if_everybodys_do(chains):
    rng = mc.rng()
    records = []
    for chain in chains:
        record = LevelRecord(chain, 0, 300)
        chain.effects[:] = 0
        shared = 5 * rng.normal()
        for draw in range(300):
            chain.of_levels(0)[:] = shared + rng.normal(size=chain.of_levels(0).shape)
            chain.of_levels(0)[1, 3] += 2 * (draw // 100 - 1)
            record.observe()
        records.append(record)
    ratios = pooling.variance_ratios(records)
    # Less the mean of four, the steps have a variance of (3/4)² · 8/3 and the noise one of 3/4.
    assert ratios[1] == pytest.approx(1.5 / 2.25, abs=0.09)
    assert pooling.slowest(ratios).tolist() == [False, True, False, False]
    assert not pooling.slowest(np.delete(ratios, 1)).any()
