import numpy as np
import pytest

import pybcdm
from tests import monte_carlo as mc


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_shipped_networks_are_calibrated_and_more_trials_help(model):
    few, many = (
        pybcdm.validate(
            model,
            conditions=2,
            trials=trials,
            rt_range=(0.2, 6),
            points=21,
            people=500,
            draws=100,
            seed=mc.seed(),
        )
        for trials in (12, 100)
    )
    few, many = (result.summary().set_index("parameter") for result in (few, many))
    # A person's cells count once, since they err together.
    mc.assert_shares([few["coverage"], many["coverage"]], 0.9, 500, within=0.085, bias=0.005)
    # Over seeds, the least gains are 0.007 with an SD of 0.001, and 0.01 with an SD of 0.002.
    assert (many["mae"] < few["mae"]).all() and (many["contraction"] > few["contraction"]).all()
    assert many.loc["a", "r"] > mc.lowest_correlation({"hcdm": 0.98, "bddm": 0.925}[model], 500)


@pytest.mark.monte_carlo
def test_unbalanced_cells_and_fixed_guesses():
    estimates = pybcdm.validate(
        "hcdm", trials=[5, 400], guesses=0.1, people=100, draws=50, seed=mc.seed()
    ).estimates()
    assert (estimates.query("parameter == 'p_guess'")["truth"] == 0.1).all()
    sds = estimates.query("parameter == 'phi'").groupby("condition")["sd"].mean()
    # Over seeds the ratio is 6.8, with an SD of 0.7.
    assert sds[1] > 2 * sds[2]


@pytest.mark.monte_carlo
def test_the_ensemble_is_accurate():
    result = pybcdm.validate("comparison", people=200, guesses=0.1, seed=mc.seed())
    assert result.summary()["accuracy"][0] >= mc.fewest(200, 0.99) / 200
    assert result.confusion().groupby("truth")["people"].sum().tolist() == [100, 100]


def test_calibration_error_by_hand():
    truth, probability = np.array([0, 0, 1, 1, 1]), np.array([0.92, 0.98, 0.95, 0.2, 0.2])
    result = pybcdm.Classification(("hcdm", "bddm"), "", truth, probability)
    assert result.summary()["ece"][0] == pytest.approx(0.6 * (0.95 - 2 / 3) + 0.4 * 0.2)
    assert result.confusion()["people"].tolist() == [2, 0, 1, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trials": 4}, "do not take 4 x 4 trials"),
        ({"conditions": 3, "trials": [10, 20]}, "one for each of the 3"),
        ({"guesses": 10}, "`guesses`"),
        ({"points": 5}, "`points`"),
    ],
)
def test_impossible_designs_are_named(options, message):
    with pytest.raises(pybcdm.InputError, match=message):
        pybcdm.validate("hcdm", people=10, **options)
