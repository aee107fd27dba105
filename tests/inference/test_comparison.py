import numpy as np
import pandas as pd
import pytest

import pybcdm
from tests import monte_carlo as mc
from tests.support import from_prior


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_simulated_people_are_given_to_their_model(model):
    summary = pybcdm.compare(from_prior(model, 300)[1], seed=mc.seed()).summary()
    assert list(summary) == ["participant", "p_hcdm", "p_bddm", "sd", "evidence"]
    assert (summary["evidence"] == f"strong {model.upper()}").sum() >= mc.fewest(300, 0.94)


@pytest.mark.monte_carlo
def test_the_summary_is_that_of_ten_different_members():
    comparison = pybcdm.compare(from_prior("hcdm", 40, counts=[20], points=7)[1], seed=mc.seed())
    summary, members = comparison.summary(), comparison.members().groupby("participant")["p_hcdm"]
    assert (members.nunique() == 10).all()
    np.testing.assert_allclose(summary["p_hcdm"], members.mean())
    np.testing.assert_allclose(summary["sd"], members.std())
    np.testing.assert_allclose(summary["p_hcdm"] + summary["p_bddm"], 1)
    mixed = summary["p_hcdm"].between(0.05, 0.95)
    assert mixed.any()  # two in three are
    pd.testing.assert_series_equal(summary["evidence"] == "mixed", mixed, check_names=False)


def test_prior_odds_multiply_each_members_odds(small_study):
    even, tilted = (pybcdm.compare(small_study, prior_odds=odds).members() for odds in (1, 0.25))
    np.testing.assert_allclose(tilted["p_hcdm"] / tilted["p_bddm"], 0.25 * even["p_hcdm"] / even["p_bddm"])
    with pytest.raises(pybcdm.InputError, match="`prior_odds`"):
        pybcdm.compare(small_study, prior_odds=0)
