"""New people, predictions and power."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pybcdm
from pybcdm.cli import main
from pybcdm.results.planning import brief_fits
from pybcdm.results.planning.curve import Curve
from tests import monte_carlo as mc
from tests.population.studies import frame_of, from_prior, session_trials, sessions_frame, trials_of
from tests.support import TYPICAL

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
FIXED = {name: TYPICAL["hcdm"][name] for name in ("l", "z1", "z2", "ter")} | {"p_guess": 0}


@pytest.fixture(scope="module")
def known():
    """`phi` is 1.3 or 1.7 by cue, with SDs of 0.15 between people and 0.1 between words. `a` is 3 or 4 by group."""
    formulas = ["phi ~ cue + (1 | participant) + (1 | word)", "a ~ group + (0 | participant)"]
    study = from_prior(trials_of(frame_of(6, 10)), formulas, priors=FIXED, rivals=False, draws=100)
    kept = study.posterior.kept
    effects = np.tile([1.3, 0.4, np.log(3), np.log(4 / 3)], (100, 1))
    roots = [np.full_like(each, sd) for each, sd in zip(kept.roots, (0.15, 0.1), strict=True)]
    levels = [np.zeros_like(each) for each in kept.levels]
    levels[0][:, 0] = -0.3
    kept = kept._replace(effects=effects, roots=roots, levels=levels)
    return replace(study, posterior=replace(study.posterior, kept=kept))


def literal(phi, a, trials=4000):
    table = pd.DataFrame(FIXED | {"phi": phi, "a": a}, range(np.size(phi)))
    return pybcdm.simulate("hcdm", table, trials, mc.seed(), scale=(0, 100), step=1)


@pytest.mark.monte_carlo
def test_new_people_and_items_have_the_populations_effects_and_spread(known):
    frame = known.simulate(people=300, trials=60, seed=mc.seed())
    assert frame.groupby(["participant", "cue"]).size().eq(60).all()
    assert frame.groupby("group")["participant"].nunique().tolist() == [150, 150]
    per_radian = np.diff([literal(phi, 3.5)["rating"].mean() for phi in (1.0, 2.0)]).item()
    others = [known.simulate(people=40, seed=mc.seed(number)).assign(study=number) for number in range(30)]
    words = pd.concat(others).groupby(["study", "word"])["rating"].mean()
    people = frame.groupby("participant")["rating"].mean()
    for ratings, sd in ((people, 0.15), (words - words.groupby("study").transform("mean"), 0.1)):
        means = ratings / per_radian
        mc.assert_close(means.std(), sd, sd / np.sqrt(2 * len(means)), within=0.06, bias=0.008)
    change = frame.groupby("cue")["rating"].mean().diff().iloc[1] / per_radian
    mc.assert_close(change, 0.4, 0.006, within=0.05, bias=0.01)
    times = frame.groupby("group")["rt"].mean()
    mc.assert_close(times, [literal(1.5, a)["rt"].mean() for a in (3, 4)], 0.008, within=0.1, bias=0.02)


def test_a_seed_fixes_a_study_and_another_changes_it(known):
    first = known.simulate(seed=1)
    pd.testing.assert_frame_equal(first, known.simulate(seed=1))
    assert len(first) == len(known.trials) and (first["rt"] != known.simulate(seed=2)["rt"]).mean() > 0.9


def test_items_that_nobody_met_twice_are_not_repeated_in_a_longer_study():
    frame = frame_of(4, 10).query("cue == 'late'")
    study = from_prior(trials_of(frame), "direction ~ size + (1 | word)", priors=FIXED)
    for trials in (4, 25):
        new = study.simulate(5, trials)
        assert (
            new.groupby("participant")["word"].nunique().eq(trials).all() and new["word"].nunique() == trials
        )
        assert new.groupby("word")["size"].nunique().eq(1).all()


def test_what_ran_in_blocks_still_does_and_the_rest_is_mixed():
    frame = sessions_frame(4, 5).sample(frac=1, random_state=0).sort_values("session", kind="stable")
    trials = session_trials(frame, order=True)
    study = from_prior(trials, "a ~ factor(session)", priors=FIXED, rivals=False, practice=False)
    new = study.simulate(3, 40).query("participant == 1")
    assert new["order"].tolist() == list(range(1, 161)) and new["session"].tolist() == [1] * 80 + [2] * 80
    assert (new["cue"] != new["cue"].shift()).mean() > 0.3


@pytest.mark.monte_carlo
def test_predictions_are_those_of_the_simulator(known):
    rows = pd.DataFrame(
        {"participant": [0, 99], "cue": "late", "group": ["control", "patient"], "word": ["w1", "new"]}
    )
    found = known.predict(rows, seed=mc.seed())
    new_person = mc.rng().normal(1.7, np.hypot(0.15, 0.1), 4000)
    for row, expected in zip(found.itertuples(), (literal(1.4, 3), literal(new_person, 4, 1)), strict=True):
        errors = expected[["rating", "rt"]].std() * np.sqrt(1 / 4000 + 1 / 1000)
        mc.assert_close([row.rating_mean, row.rt_mean], expected[["rating", "rt"]].mean(), errors, within=2.5)
        mc.assert_shares(expected["rt"].between(row.rt_lower, row.rt_upper).mean(), 0.95, 2000, within=0.04)
    for wrong, message in (
        (rows.drop(columns="cue"), "lacks the column 'cue'"),
        (rows.assign(cue="x"), "has 'x'"),
        ([1], "a table"),
    ):
        with pytest.raises(pybcdm.InputError, match=message):
            known.predict(wrong)


def normal_fits(rng, size, people, trials, prior_sd):
    """Means with a known variance, 1/n + 20/(n t), under a normal prior."""
    variance = (1 + 20 / trials) / people
    left = prior_sd**2 / (prior_sd**2 + variance)
    means = left * rng.normal(size, np.sqrt(variance))
    fits = {"people": people, "trials": trials, "truth": size, "mean": means, "sd": np.sqrt(left * variance)}
    return pd.DataFrame(fits | {"ess": 1e6, "prior_sd": prior_sd})


@pytest.mark.monte_carlo
@pytest.mark.parametrize("prior_sd", [0.4, 10])
def test_the_curve_has_the_closed_form_of_a_normal_model(prior_sd):
    rng = mc.rng()
    curve = Curve.through(normal_fits(rng, 0.5, np.tile([15, 30, 60], 400), np.tile([10, 40], 600), prior_sd))
    people, trials = np.array([15, 22, 45, 60]), np.array([40, 10, 20, 40])
    counted = [
        normal_fits(rng, 0.5, np.full(20_000, n), t, prior_sd).eval("mean > 1.96 * sd").mean()
        for n, t in zip(people, trials, strict=True)
    ]
    mc.assert_close(curve.power(people, trials, np.array([0.5])), counted, 0.012, within=0.07)


@pytest.mark.monte_carlo
def test_the_curve_sees_estimates_that_fall_short():
    fits = normal_fits(mc.rng(), 0.5, np.full(1200, 60), 20, 10)
    power = Curve.through(fits.assign(truth=1.0)).power(np.array([60]), np.array([20]), np.array([1.0]))
    mc.assert_close(power, stats.norm.cdf(0.5 / np.sqrt(2 / 60) - 1.96), 0.012, within=0.07)


@pytest.mark.monte_carlo
def test_power_follows_the_trials_noise(known):
    """The cue has no slope for each person, so its error is that of two means of n t ratings."""
    table = known.power("location", "cue", size=3, people=[4, 12], trials=10, studies=12, seed=mc.seed())
    error = literal(1.5, 3.5)["rating"].std() * np.sqrt(2 / (table["people"] * 10))
    np.testing.assert_allclose(table["width"], 2 * 1.96 * error, rtol=0.35)
    np.testing.assert_allclose(table.studies["truth"], 3, rtol=0.01)
    mc.assert_close(table["power"], stats.norm.cdf(3 / error - 1.96), 0.08, within=0.4)
    assert table.recovery["studies"].tolist() == [9, 3, 12] and "direction for late - early" in repr(table)
    assert len(pybcdm.plots.power(table).axes[0].lines) == 3


@pytest.fixture
def fake_fits(monkeypatch):
    """Every third study fails, and the rest find the truth with an SD of 2 / √people."""

    def fit(job, number):
        if number % 3 == 0:
            return {"failure": "Its chain did not mix."}
        sd = 2 / np.sqrt(job.designs[number][0])
        mean = job.true_changes[number, 0] + sd * (1 if number % 3 == 1 else -1)
        return {"mean": mean, "sd": sd, "ess": 1e6, "prior_sd": 100, "blamed": "", "failure": ""}

    monkeypatch.setattr(brief_fits.Job, "__call__", fit)


def test_failed_fits_are_reported_and_are_no_misses(known, fake_fits):
    with pytest.warns(pybcdm.DataWarning, match="20 of 60 .* not counted as misses"):
        table = known.power("caution", "group", size=-1, people=[10, 100], studies=60)
    np.testing.assert_allclose(table["power"], stats.norm.cdf(np.sqrt(table["people"]) / 2 - 1.96), atol=0.02)
    assert table.smallest["people"].item() == pytest.approx((2 * (1.96 + 0.84)) ** 2, abs=2)
    assert table.recovery["failed"].iloc[-1] == 20
    drawn = known.power("caution", "group", people=10, studies=9)
    assert drawn["size"].item() == pytest.approx(1, abs=0.01) and drawn.smallest["people"].isna().all()


def test_mostly_failed_fits_give_no_curve(known, monkeypatch):
    monkeypatch.setattr(brief_fits, "_LEAST_ESS", np.inf)
    with pytest.raises(pybcdm.DataError, match="6 of 6 simulated studies could not be analysed"):
        known.power("location", "cue", size=3, people=2, trials=2, studies=6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 0}, "other than 0"),
        ({"size": 500}, "leave the parameter's range"),
        ({"people": [10, 1.5]}, "`people` must be a whole number"),
        ({"wanted": 80}, "between 0 and 1"),
        ({"contrast": "early - late"}, "Name one `contrast` of cue: 'late - early'"),
        ({"by": "group"}, "no effect of group"),
        ({"people": 10_000, "trials": 10_000}, "Lower `people` or `trials`"),
    ],
)
def test_mistakes_come_before_any_fit(known, monkeypatch, options, message):
    monkeypatch.delattr(brief_fits, "brief_fit")
    with pytest.raises(pybcdm.InputError, match=message):
        known.power(**{"parameter": "location", "by": "cue", "size": 3} | options)


def test_a_term_that_the_rivals_added_has_no_power_until_it_is_asked(fake_fits):
    design = {"between": {"group": ["control", "patient"]}}
    with pytest.raises(pybcdm.InputError, match="with the term group for l"):
        pybcdm.plan_study("hcdm", "caution ~ group", **design).power("speed", "group", 0.3)
    assert len(pybcdm.plan_study("hcdm", "l ~ group", **design).power("speed", "group", 0.3)) == 1


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_a_planned_study_has_its_design_and_people_like_real_ones(model):
    design = {"within": {"cue": ["low", "high"], "dose": [1, 2]}, "between": {"group": ["b", "a"]}}
    planned = pybcdm.plan_study(model, "direction ~ cue + dose + group", **design, scale=(1, 21), step=1)
    frame = planned.simulate(200, 10, mc.seed(), parameter="location", by="cue", size=4)
    assert frame.groupby(["group", "cue", "dose"], observed=True).size().between(485, 500).all()
    assert set(frame["rating"]) == set(range(1, 22))
    # Noise and habits pull the mean ratings together.
    assert 1.5 < frame.groupby("cue", observed=True)["rating"].mean().diff().iloc[1] < 4.5
    assert 1.2 < frame["rt"].median() < 3 and 0.1 < frame["rating"].isin([1, 11, 21]).mean() < 0.45
    with pytest.raises(pybcdm.InputError, match="Give its `size`"):
        planned.power("location", "cue")


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"within": {"cue": ["x", "x"]}}, "two different labels"),
        ({"between": {"rt": [1, 2]}}, "is taken"),
        ({"within": {"x": [1, 2]}, "between": {"x": [1, 2]}}, "not both"),
        ({"within": ["x", "y"]}, "table of names"),
    ],
)
def test_a_wrong_design_is_named(design, message):
    with pytest.raises(pybcdm.InputError, match=message):
        pybcdm.plan_study("hcdm", **design)


def test_a_cluster_gives_what_the_cores_here_give(known):
    from distributed import LocalCluster

    options = {"size": 5, "people": 3, "trials": 5, "studies": 6}
    where = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0, "silence_logs": 50}
    with LocalCluster(n_workers=1, threads_per_worker=1, **where) as cluster:
        there = known.power("location", "cue", **options, scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(there.studies, known.power("location", "cue", **options).studies)


def test_the_commands_give_pythons_tables(known, fake_fits, tmp_path, capsys):
    saved = str(tmp_path / "study.bcdm")
    known.save(saved)
    assert main(["simulate", saved, "--people", "4", "--out", str(tmp_path / "new.csv")]) == 0
    np.testing.assert_allclose(pd.read_csv(tmp_path / "new.csv")["rt"], known.simulate(4)["rt"])
    assert main(["simulate", saved, "--step", "5", "--out", str(tmp_path / "no.csv")]) == 2

    (tmp_path / "rows.csv").write_text("Cue;group\nlate;patient\n")
    assert main(["predict", saved, str(tmp_path / "rows.csv"), "--out", str(tmp_path / "predicted.csv")]) == 0
    expected = known.predict({"cue": ["late"], "group": ["patient"]})
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "predicted.csv"), expected, check_dtype=False)

    asked = ["--parameter", "caution", "--by", "group", "--size", "1", "--people", "10", "40"]
    assert main(["power", saved, *asked, "--out", str(tmp_path / "power")]) == 0
    expected = known.power("caution", "group", 1, [10, 40])
    np.testing.assert_allclose(pd.read_csv(tmp_path / "power" / "power.csv"), expected)
    design = ["--model", "hcdm", "--formula", "caution ~ group", "--design-between", "group=a,b"]
    assert main(["power", *design, *asked]) == 0 and "caution for b - a" in capsys.readouterr().out
