import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pybcdm
from tests import monte_carlo as mc
from tests.support import ROOT, TYPICAL, load, means, typical_frame


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_known_parameters_are_found(model):
    fit = pybcdm.fit(load(typical_frame(model, ["one"], trials=1000)), model, seed=mc.seed())
    summary = fit.summary().groupby("parameter").first()
    found, ranges = (
        summary.loc[list(TYPICAL[model])],
        np.ptp([*map(fit.prior.bounds, TYPICAL[model])], axis=1),
    )
    mc.assert_close(found["mean"], list(TYPICAL[model].values()), found["sd"], within=0.7 * ranges)


def test_summary_describes_the_draws(small_fit):
    summary, draws = small_fit.summary(level=0.8), small_fit.draws()
    assert list(summary) == [
        "participant",
        "condition",
        "parameter",
        "mean",
        "sd",
        "median",
        "lower",
        "upper",
        "bound",
    ]
    assert set(summary.loc[summary["condition"].isna(), "parameter"]) == {"a", "z1", "z2", "ter", "p_guess"}
    assert len(summary) == 2 * (5 + 2 * 4)
    for row in summary.itertuples():
        condition = "y" if pd.isna(row.condition) else row.condition
        own = draws.loc[
            (draws["participant"] == row.participant) & (draws["condition"] == condition), row.parameter
        ]
        expected = [own.mean(), own.std(), own.median(), own.quantile(0.1), own.quantile(0.9)]
        np.testing.assert_allclose([row.mean, row.sd, row.median, row.lower, row.upper], expected)
    np.testing.assert_allclose(draws["l_over_a"], draws["l"] / draws["a"])
    np.testing.assert_allclose(draws["location"], 100 * draws["phi"] / np.pi)
    assert (draws.groupby(["participant", "draw"])["a"].nunique() == 1).all()


@pytest.mark.monte_carlo
def test_each_condition_gets_its_own_drift_whatever_the_order_of_labels():
    places = {"b": 0.5, "c": 1.5, "a": 2.6}
    frame = pd.concat(typical_frame(conditions=[label], trials=200, phi=phi) for label, phi in places.items())
    frame["condition"] = pd.Categorical(frame["condition"], list(places))
    found = pybcdm.fit(load(frame), "hcdm", 100, seed=mc.seed()).summary().query("parameter == 'phi'")
    assert found["condition"].tolist() == 2 * list(places)
    mc.assert_close(found["mean"], 2 * list(places.values()), found["sd"], within=0.3)


def test_labels_keep_their_types():
    fit = pybcdm.fit(load(typical_frame(people=[10, 9], conditions=[2, -1])), "hcdm", 10)
    assert fit.draws()["participant"].unique().tolist() == [9, 10]
    assert fit.draws()["condition"].dtype == np.int64
    assert fit.summary()["condition"].dtype == "Int64"


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 2**31), st.permutations(["x", "y", "z"]))
def test_a_person_depends_on_neither_rows_nor_levels_nor_others(seed, levels):
    frame = typical_frame(people=["al", "bo", "cy"], conditions=["x", "y", "z"], trials=12)
    whole = pybcdm.fit(load(frame), "hcdm", 20, seed).draws().query("participant == 'bo'")
    alone = frame[frame["participant"] == "bo"].sample(frac=1, random_state=seed)
    alone["condition"] = pd.Categorical(alone["condition"], levels)
    found = pybcdm.fit(load(alone), "hcdm", 20, seed).draws().astype({"condition": str})
    np.testing.assert_array_equal(found.sort_values(["condition", "draw"]).iloc[:, 2:], whole.iloc[:, 2:])


def test_seeds_fix_draws_and_threads_do_not_matter(small_study, small_fit, monkeypatch):
    assert not np.array_equal(pybcdm.fit(small_study, "hcdm", 400, seed=2).values, small_fit.values)
    monkeypatch.setattr("pybcdm.parallel.thread_count", lambda: 1)
    np.testing.assert_array_equal(pybcdm.fit(small_study, "hcdm", 400, mc.seed()).values, small_fit.values)
    fresh = pybcdm.fit(small_study, "hcdm", 10, seed=None)
    np.testing.assert_array_equal(pybcdm.fit(small_study, "hcdm", 10, seed=fresh.seed).values, fresh.values)


def test_the_scale_only_relabels_the_location(small_fit):
    frame = typical_frame()
    moved = load(frame.assign(rating=frame["rating"] / 10 - 5), scale=(-5, 5), step=0.1)
    fit = pybcdm.fit(moved, "hcdm", 400, mc.seed())
    np.testing.assert_array_equal(fit.values, small_fit.values)
    np.testing.assert_allclose(means(fit)["location"], means(small_fit)["location"] / 10 - 5)


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
@pytest.mark.parametrize("method", ["amortized", "auto"])
@pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
def test_degenerate_data_are_flagged_and_give_no_nan(model, method):
    rng = mc.rng()
    people = {
        "still": (np.full(30, 50), rng.uniform(0.5, 2, 30)),
        "ends": (rng.choice([0, 100], 30), rng.uniform(0.15, 0.45, 30)),
        "robot": (np.full(30, 100), np.full(30, 1.0)),
    }
    frame = pd.concat(pd.DataFrame({"participant": k, "rating": r, "rt": t}) for k, (r, t) in people.items())
    fit = pybcdm.fit(load(frame, condition=None), model, 200, method=method, seed=mc.seed())
    assert np.isfinite(fit.summary().iloc[:, 3:-1].to_numpy()).all()
    assert np.isfinite(fit.check().summary().iloc[:, 1:].to_numpy()).all()
    assert fit.diagnostics()["flagged"].all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "ddm"}, "Unknown model 'ddm'"),
        ({"draws": 0}, "`draws` must be"),
        ({"draws": 10**7}, "100,000"),
        ({"seed": -1}, "`seed`"),
        ({"method": "nuts"}, "`method` must be"),
        ({"anchors": (0, 100)}, "need `method` 'mcmc'"),
        ({"priors": {"ter": (0, 1)}}, "need `method` 'mcmc'"),
        ({"method": "mcmc", "anchors": (0, 200)}, "on the scale, 0 to 100"),
        ({"method": "mcmc", "priors": {"a": (0.1, 20)}}, "within 0.5 to 9"),
        ({"method": "mcmc", "priors": {"terr": (0, 1)}}, "Did you mean 'ter'"),
        ({"method": "mcmc", "priors": {"ter": (20, 30)}}, "lowest `ter`"),
        ({"networks": ROOT / "onnx_models" / "bddm"}, "are for 'bddm'"),
        ({"trials": pd.DataFrame()}, "must come from `load_trials`"),
    ],
)
def test_mistakes_are_named(small_study, options, message):
    with pytest.raises(pybcdm.InputError, match=message):
        pybcdm.fit(**{"trials": small_study, "model": "hcdm", **options})


def test_too_many_draws_in_all_are_refused_at_once():
    with pytest.raises(pybcdm.InputError, match="limit of 100,000,000"):
        pybcdm.fit(load(typical_frame(people=range(501), trials=10)), "hcdm", draws=100_000)


def test_fitting_imports_no_training_or_plotting_library():
    script = """
import sys, pybcdm
trials = pybcdm.load_trials("data/example.csv", rating="rating", rt="rt", participant="participant",
                            scale=(0, 100), where={"participant": "p01"})
print(pybcdm.fit(trials, "hcdm", method="auto"))
heavy = {"tensorflow", "keras", "bayesflow", "tf2onnx", "onnx", "matplotlib", "pybcdm.training"}
print("imported:", sorted(heavy & set(sys.modules)))
"""
    output = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert "Flagged:" in output.stdout
    assert "imported: []" in output.stdout
