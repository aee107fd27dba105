"""`habits=True`: one switch for every method, and the networks behind it."""

import warnings

import numpy as np
import pandas as pd
import pytest

import pybcdm
from pybcdm.inference.quick_habits import from_a_better_peak
from pybcdm.likelihood.transform import Transform
from tests import monte_carlo as mc
from tests.support import STORED, load, means, typical_frame

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
ANCHORED = {
    "anchors": (0, 50, 100),
    "anchor_0": 0.06,
    "anchor_50": 0.08,
    "anchor_100": 0.06,
    "anchor_exact": 1,
}


def anchoring(model="hcdm", people=("ann", "bo"), **changes):
    return typical_frame(model, people, trials=60, **ANCHORED | changes).sample(frac=1, random_state=0)


@pytest.fixture(scope="module")
def trials():
    return load(anchoring(), order=True)


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_intervals_cover_people_with_habits(model):
    result = pybcdm.validate(model, habits=True, conditions=2, people=400, draws=200, seed=mc.seed())
    coverage = result.summary().set_index("parameter")["coverage"]
    asked = [
        "location",
        "l" if model == "hcdm" else "height",
        "a",
        "ter",
        "practice",
        "anchor_50",
        "round_10",
    ]
    mc.assert_shares(coverage[asked], 0.9, 400, within=0.12, bias=0.03)


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_anchoring_is_not_taken_for_less_caution(model):
    frames = [anchoring(model, range(40)), typical_frame(model, range(40, 80), trials=60)]
    study = load(pd.concat(frames))

    def difference(habits):
        caution = (
            means(pybcdm.fit(study, model, 200, mc.seed(), habits=habits))["a"].to_numpy()[::2].reshape(2, 40)
        )
        return np.diff(caution.mean(axis=1))[0], np.sqrt(caution.var(axis=1, ddof=1).sum() / 40)

    found, error = difference(True)
    mc.assert_close(found, 0, error, within=0.7, bias=0.1)
    assert difference(False)[0] > max(found, 0) + 0.3


def test_the_switch_stands_for_three_arguments(trials):
    switched = pybcdm.fit(trials, "hcdm", 100, method="mcmc", habits=True)
    spelled = pybcdm.fit(trials, "hcdm", 100, method="mcmc", anchors="auto", practice=True, priors="wide")
    np.testing.assert_array_equal(switched.values, spelled.values)
    quick = pybcdm.fit(trials, "hcdm", 100, habits=True)
    assert quick.habits == spelled.habits and quick.prior == spelled.prior
    assert quick.diagnostics()["method"].tolist() == ["amortized"] * 2


@pytest.mark.parametrize(
    ("options", "kinds"),
    [
        ({"anchors": ()}, ["practice"]),
        ({"practice": False}, ["anchor_bells"]),
        ({"anchors": (), "practice": False}, []),
        ({"anchors": range(0, 101, 10), "rounding": (2, 5, 25)}, ["practice", "rounding", "anchor_bells"]),
    ],
)
def test_each_argument_overrides_its_part(trials, options, kinds):
    fit = pybcdm.fit(trials, "bddm", 20, habits=True, **options)
    assert [habit.kind for habit in fit.habits] == kinds and fit.prior.wide
    assert np.isfinite(fit.log_likelihood()).all()


def test_named_anchors_leave_the_rounding_to_be_found():
    frame = typical_frame(people=range(6))
    frame["rating"] = (frame["rating"] / 10).round() * 10
    assert 10 in pybcdm.fit(load(frame), "hcdm", 20, habits=True, anchors=[100]).habits[0].units


@pytest.mark.parametrize("options", [{"priors": {"z1": 0}}, {"priors": {"wide": False}}, {"spread": True}])
def test_what_the_networks_do_not_know_needs_mcmc(options):
    one = load(anchoring(people=["ann"]))
    with pytest.raises(pybcdm.InputError, match="need `method` 'mcmc'"):
        pybcdm.fit(one, "hcdm", habits=True, **options)
    fit = pybcdm.fit(one, "hcdm", 50, method="auto", habits=True, **options)
    assert fit.sampling["by_mcmc"].all() and fit.anchors
    assert fit.prior.wide == (options != {"priors": {"wide": False}})


def test_networks_without_habits_say_so(trials):
    with pytest.raises(pybcdm.InputError, match="know no habits"):
        pybcdm.compare(trials, pybcdm.networks.bundle.shipped_folder() / "comparison", habits=True)
    with pytest.raises(pybcdm.InputError, match="know no habits"):
        pybcdm.fit(trials, "hcdm", networks=pybcdm.networks.bundle.shipped_folder() / "hcdm", habits=True)
    with pytest.raises(pybcdm.InputError, match="`habits` must be true or false"):
        pybcdm.fit(trials, "hcdm", habits="auto")


def test_a_deadline_may_be_as_short_as_one_and_a_half_seconds():
    frame = typical_frame(trials=80, ter=0.3, a=2)
    fit = pybcdm.fit(load(frame, rt_range=(0.1, 1.5)), "hcdm", 100, habits=True)
    assert len(fit.trials.participants) == 2 and fit.trials.rt_range == (0.1, 1.5)
    with pytest.raises(pybcdm.DataError, match=r"take 1\.5 to 15 s"):
        pybcdm.fit(load(frame, rt_range=(0.1, 1.2)), "hcdm", habits=True)


def test_draws_depend_neither_on_the_rows_order_nor_on_others(tmp_path):
    frame = anchoring().assign(trial=lambda rows: rows.groupby("participant").cumcount() + 1)
    options = {"draws": 50, "habits": True, "anchors": (0, 50, 100), "rounding": ()}
    both = pybcdm.fit(load(frame, order="trial"), "hcdm", **options)
    alone = pybcdm.fit(load(frame.query("participant == 'bo'")[::-1], order="trial"), "hcdm", **options)
    pd.testing.assert_frame_equal(
        both.people().query("participant == 'bo'").reset_index(drop=True),
        alone.people(),
        check_like=True,
        atol=0.02,
    )
    both.save(tmp_path / "fit")
    pd.testing.assert_frame_equal(pybcdm.load(tmp_path / "fit").diagnostics(), both.diagnostics())


@pytest.mark.monte_carlo
def test_auto_keeps_people_of_the_model_and_refits_one_who_strays():
    frame = typical_frame("bddm", range(21), trials=60)
    is_odd = frame["participant"] == 20
    frame.loc[is_odd, "rating"] = mc.rng().choice([17, 18, 83, 84], is_odd.sum())
    study = load(frame)
    options = {"habits": True, "anchors": (0, 50, 100), "rounding": (), "seed": mc.seed()}
    quick = pybcdm.fit(study, "bddm", **options)
    auto = pybcdm.fit(study, "bddm", method="auto", **options)
    is_odd = study.participants == 20
    is_kept = ~auto.sampling["by_mcmc"]
    assert not is_kept[is_odd] and quick.diagnostics()["flagged"][is_odd].all()
    assert is_kept.sum() >= mc.fewest(20, 0.8)
    cells = is_kept[auto.layout.design.person_of_cell]
    np.testing.assert_array_equal(auto.values[cells], quick.values[cells])


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_the_ensemble_with_habits_is_not_misled_by_anchors(model):
    # Near the middle of the scale, the BDDM can mimic this HCDM.
    comparison = pybcdm.compare(load(anchoring(model, range(100), phi=0.6)), habits=True)
    right = comparison.summary()[f"p_{model}"]
    assert (right < 0.05).sum() <= mc.most(100, 0.01) and (right > 0.5).sum() >= mc.fewest(100, 0.8)
    assert "Allowed for: anchors at 0, 50 and 100" in repr(comparison) and not comparison.notes


def test_compare_warns_of_habits_and_its_remedy_ends_that(trials, tmp_path):
    with pytest.warns(pybcdm.DataWarning, match="sure of the wrong model. Allow for it with `habits` True"):
        pybcdm.compare(trials)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pybcdm.compare(trials, habits=True).save(tmp_path / "saved")
        pybcdm.compare(load(typical_frame("bddm", range(5), mu=0.15, kappa=7)))
    assert "practice" in pybcdm.load(tmp_path / "saved").habits
    with pytest.raises(pybcdm.InputError, match="need `habits` True"):
        pybcdm.compare(trials, anchors=(0, 100))


def test_a_stored_bundle_and_fit_with_habits_give_what_they_gave():
    stored = pybcdm.load(STORED / "quick_habits_v4.bcdm")
    assert stored.diagnostics()["method"].tolist() == ["amortized"]
    again = pybcdm.fit(
        stored.trials, "hcdm", stored.draw_count, networks=STORED / "bundle_v1_habits", habits=True
    )
    np.testing.assert_allclose(again.values, stored.values, rtol=1e-3, atol=1e-3)


@pytest.mark.monte_carlo
def test_draws_far_from_the_peak_give_way_to_ones_like_mcmc(trials):
    one = trials.set_aside(trials.person_index > 0, "others")
    exact = pybcdm.fit(one, "hcdm", 1000, mc.seed(), method="mcmc", habits=True)
    right = exact.person_values(0).astype(float)
    column = exact.prior.model.names.index("a")
    astray = right.copy()
    astray[..., column] *= 0.5
    transform = Transform(exact.prior, exact.habits, right.shape[1])
    found = from_a_better_peak(astray, exact.scorer(0), transform, exact.layout.responses, mc.seed())
    caution, expected = found[:, 0, column], right[:, 0, column]
    # The brief run is worth about 25 independent draws.
    mc.assert_close(caution.mean(), expected.mean(), expected.std() / 5, within=0.5)
    assert 0.5 < caution.std() / expected.std() < 2
