"""The stored simulations give the same people as simulating afresh."""

import numpy as np
import pytest
from scipy import stats

from pybcdm.models.design import Design
from pybcdm.models.hcdm import HCDM
from pybcdm.models.observation import simulate_people
from pybcdm.models.priors import Prior
from pybcdm.networks.limits import DesignLimits
from pybcdm.training.decision_store import DecisionStore, simulate_decisions
from pybcdm.training.designs import draw_designs
from tests import monte_carlo as mc


@pytest.mark.monte_carlo
def test_designs_fill_the_limits_and_keep_to_them():
    design = draw_designs(DesignLimits(), 50_000, mc.rng())
    for values, limits in (
        (design.conditions, (1, 24)),
        (draw_designs(DesignLimits(trials=(5, 40)), 50_000, mc.rng()).counts, (5, 40)),
        (design.points, (7, 101)),
    ):
        assert (values.min(), values.max()) == limits
    # Few people have any one count near the upper limit, and often none has the limit itself.
    assert design.counts.min() == 5 and 950 < design.counts.max() <= 1000
    assert np.add.reduceat(design.counts, design.first_cell[:-1]).min() == 20
    assert (design.window[:, 1].min(), design.window[:, 1].max()) == pytest.approx((3, 15), abs=0.01)


@pytest.mark.monte_carlo
def test_dealt_people_are_distributed_as_fresh_ones():
    rng, prior = mc.rng(), Prior.default(HCDM)
    limits = DesignLimits(conditions=(2, 2), trials=(30, 30))
    store = DecisionStore(prior, limits, [simulate_decisions(prior, limits, 16_000, rng, "cpu")])
    design = Design.alike(3000, [30, 30], (0.5, 3.5), 11)

    def statistics(natural, responses):
        rt, rating = responses.rt.reshape(-1, 30), responses.rating.reshape(-1, 30)
        values = HCDM.columns(natural)
        columns = [*natural.T, rt.mean(axis=1) - values["ter"], rt.std(axis=1), rating.std(axis=1)]
        return np.array([*columns, (rating.mean(axis=1) - values["phi"] / np.pi) * np.sign(values["z1"])])[
            :, ::2
        ]

    dealt, fresh = statistics(*store.deal(design, rng)[:2]), statistics(*simulate_people(prior, design, rng))
    assert stats.ks_2samp(dealt, fresh, axis=1).pvalue.min() > mc.ALPHA / len(fresh)
