import numpy as np
import pandas as pd
import pytest

from pybcdm import Classification, Recovery, plots
from pybcdm.report.rank_bands import counts_below, evaluation_points, simultaneous_band
from tests import monte_carlo as mc


def ranks_of(rng, draws, shape):
    return (rng.integers(0, draws + 1, shape) + 0.5) / (draws + 1)


def share_inside(ranks):
    people = ranks.shape[1]
    points = evaluation_points(ranks[0], people)
    lower, upper = simultaneous_band(people, points)
    counts = np.array([counts_below(row, points) for row in ranks])
    return ((counts >= lower) & (counts <= upper)).all(axis=1).mean()


def recovery_of(people, conditions):
    """All of a person's cells have one rank: the strongest dependence there can be."""
    rng, rows = np.random.default_rng(2), people * conditions
    truth = rng.normal(size=rows)
    table = pd.DataFrame({"participant": np.arange(rows) // conditions, "parameter": "v", "truth": truth})
    table = table.assign(mean=truth + rng.normal(0, 0.3, rows), sd=0.3, lower=truth - 1, upper=truth + 1)
    table["rank"] = ranks_of(rng, 99, people).repeat(conditions)
    return Recovery("third", "a design", pd.concat([table, table.assign(parameter="p_guess", truth=0.1)]))


@pytest.mark.monte_carlo
@pytest.mark.parametrize(("people", "draws"), [(20, 500), (200, 100), (1000, 500), (1000, 10)])
def test_bands_hold_their_level(people, draws):
    # The band itself comes from 4,000 simulations.
    inside = share_inside(ranks_of(mc.rng(1), draws, (12_000, people)))
    mc.assert_shares(inside, 0.95, mc.joint_size(12_000, 4000), within=0.02)


@pytest.mark.monte_carlo
def test_bands_catch_a_biased_posterior():
    ranks = (mc.rng(1).binomial(100, mc.rng(2).beta(1.4, 1, (200, 300))) + 0.5) / 101
    assert share_inside(ranks) <= mc.most(200, 0.01) / 200


def test_ecdfs_take_one_cell_a_person():
    recovery = recovery_of(50, 4)
    (axes,) = plots.rank_ecdfs(recovery).axes
    points, difference = axes.lines[0].get_data()
    ranks = recovery.table["rank"].to_numpy()[:200:4]
    assert difference + points == pytest.approx((ranks[:, None] <= points).mean(axis=0))
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx((simultaneous_band(50, points)[1] / 50 - points).max())


def test_recovery_files(tmp_path):
    recovery = recovery_of(20, 2)
    recovery.write(tmp_path / "new")
    sizes = {path.name: path.stat().st_size for path in (tmp_path / "new").iterdir()}
    assert set(sizes) == {"summary.csv", "recovery.png", "calibration.png"}
    assert max(sizes.values()) < 120_000
    assert plots.recovery(recovery).axes[0].lines[0].get_xydata() == pytest.approx(
        recovery.table[["truth", "mean"]].to_numpy()[:40]
    )


def test_classification_files(tmp_path):
    result = Classification(
        ("hcdm", "bddm"), "a design", np.array([0, 0, 0, 1]), np.array([1, 0.9, 0.2, 0.1])
    )
    result.write(tmp_path / "new")
    names = {path.name for path in (tmp_path / "new").iterdir()}
    assert names == {"summary.csv", "calibration.csv", "confusion.csv", "classifier.png"}
    shares = np.asarray(plots.classifier(result).axes[1].images[0].get_array())
    assert shares == pytest.approx(np.array([[2 / 3, 1 / 3], [0, 1]]))
