"""Interactions, reliability, other priors and people's tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pybcdm
from pybcdm.cli import main
from pybcdm.results.own_effects import with_own_effects
from pybcdm.results.sensitivity import _other_priors
from tests import monte_carlo as mc
from tests.population.studies import (
    frame_of,
    from_prior,
    notes_of,
    session_trials,
    sessions_frame,
    trials_of,
    with_values,
)

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
FORMULAS = ["direction ~ cue * heat + (1 | participant)", "speed ~ 1", "caution ~ factor(session)"]


@pytest.fixture(scope="module")
def frame():
    return sessions_frame()


@pytest.fixture(scope="module")
def study(frame):
    options = {"rivals": False, "anchors": None, "priors": {"z1": 0.1, "z2": 0.2}, "seed": mc.seed()}
    return pybcdm.multilevel(
        session_trials(frame), "hcdm", FORMULAS, chains=2, draws=300, max_draws=300, **options
    )


@pytest.fixture(scope="module")
def small():
    return session_trials(sessions_frame(6, 2))


@pytest.mark.monte_carlo
def test_the_interaction_and_the_correlation_of_sessions_are_recovered(study):
    (row,) = study.interactions("location", ["cue", "heat"]).itertuples()
    assert row.contrast == "(b - a) × (d - c)" and row.bayes_factor > 100
    mc.assert_close(row.mean, 8, row.sd, within=4)
    (row,) = study.reliability("caution", "session").itertuples()
    assert (row.first, row.second) == (1, 2)
    mc.assert_close(row.mean, 0.6, row.sd, within=0.7)


@pytest.mark.monte_carlo
def test_reliability_is_the_share_of_variance_that_one_session_explains(study, frame):
    """With so few trials that it is far from 1. The estimates come from a fit of that session alone."""
    few = frame.groupby(["participant", "session", "cue", "heat"]).head(1)
    options = {
        "rivals": False,
        "anchors": None,
        "priors": {"z1": 0.1, "z2": 0.2},
        "chains": 1,
        "seed": mc.seed(),
    }
    options |= {"draws": 300, "max_draws": 300}
    both = pybcdm.multilevel(session_trials(few), "hcdm", FORMULAS, **options)
    alone = pybcdm.multilevel(session_trials(few[few["session"] == 1]), "hcdm", FORMULAS[:2], **options)
    own = alone.deviations().query("parameter == 'a'")
    expected = own["mean"].var() / (own["mean"].var() + np.mean(own["sd"] ** 2))
    found = both.reliability("a", "session")["reliability_first"].item()
    # Each fit has its own estimate of the SD between 30 people, whose relative error is about 0.2.
    mc.assert_close(found, expected, 0.2 * 2 * expected * (1 - expected), within=0.45)
    assert found < study.reliability("a", "session")["reliability_first"].item() - 0.03


def test_the_correlation_of_sessions_has_its_closed_form(small):
    study = from_prior(small, "a ~ factor(session)", rivals=False)
    place = next(
        each.place for each in study.design.groupings[0].blocks if study.scales.names[each.parameter] == "a"
    )
    roots = np.tile(0.1 * np.eye(study.design.groupings[0].size), (50, 1, 1))
    roots[:, place, place] = [[0.3, 0], [-0.1, 0.2]]
    kept = study.posterior.kept._replace(roots=[roots])
    study = replace(study, posterior=replace(study.posterior, kept=kept), prior_only=False)
    assert study.reliability("a", "session")["mean"].item() == pytest.approx(0.2 / np.hypot(0.2, 0.2))


@pytest.mark.parametrize(
    ("parameter", "across", "message"),
    [
        ("ter", "session", "'ter ~ factor.session.'"),
        ("l_over_a", "session", "depends on l, a"),
        ("a", ["cue", "heat"], "one column"),
    ],
)
def test_a_reliability_that_would_be_assumed_is_refused(study, parameter, across, message):
    with pytest.raises(pybcdm.InputError, match=message):
        study.reliability(parameter, across)


def test_effects_that_add_up_on_a_log_scale_interact_through_the_link(small):
    rows = small.to_frame()
    log_a = np.log(2) + np.log(1.5) * (rows["cue"] == "b") + np.log(2) * (rows["heat"] == "d")
    expected = 2 * (1.5 - 1) * (2 - 1)
    free = with_values(from_prior(small, "a ~ cue * heat", rivals=False, draws=400), "a", log_a, noise=0.02)
    table = free.interactions("a", ["cue", "heat"])
    assert table[["mean", "link_alone"]].iloc[0].tolist() == pytest.approx([expected] * 2, rel=0.03)
    assert table["beyond_lower"].item() < 0 < table["beyond_upper"].item()
    assert "link alone could make" in notes_of(lambda: free.interactions("a", "condition"))

    additive = with_values(from_prior(small, "a ~ cue + heat", rivals=False), "a", log_a)
    assert "link alone makes all" in notes_of(lambda: additive.interactions("a", ["cue", "heat"]))
    table = additive.interactions("a", ["cue", "heat"])
    assert table["mean"].item() == pytest.approx(expected, rel=0.01) and table["bayes_factor"].isna().all()


def test_an_interaction_with_a_covariate_is_a_difference_of_slopes():
    study = from_prior(trials_of(frame_of(6, 5)), "direction ~ cue * size * group")
    slopes = study.slope("location", "size", within=["cue", "group"])["mean"].to_numpy().reshape(2, 2)
    by_group = study.interactions("location", ["cue", "size"], within="group")
    np.testing.assert_allclose(by_group["mean"], slopes[1] - slopes[0], atol=1e-9)
    three_way = study.interactions("location", ["size", "cue", "group"])
    assert three_way["mean"].item() == pytest.approx(by_group["mean"].diff().iloc[1])
    with pytest.raises(pybcdm.InputError, match="two columns"):
        study.interactions("location", "cue")


def test_an_interactions_prior_sd_is_that_of_its_prior_draws(small):
    study = from_prior(small, "phi ~ cue * heat", priors={"phi": {"effects": 0.05}}, draws=2000, rivals=False)
    index = study.design.term_names.index(("phi", "cueb:heatd"))
    study.posterior.kept.effects[:, study.design.term_names.index(("phi", "(Intercept)"))] = 1.5
    study.posterior.kept.roots[0][:] = 0
    (row,) = study.interactions("phi", ["cue", "heat"]).itertuples()
    assert row.prior_sd == pytest.approx(np.sqrt(study.effects_prior[1][index, index]), rel=0.01)
    mc.assert_close(np.log(row.bayes_factor), 0, 0.05, within=0.3)


@pytest.mark.monte_carlo
def test_reweighting_gives_the_normal_posterior_of_another_prior(small):
    """The draws are N(0.2, 0.1²) under the prior N(0, 0.3²), which implies the likelihood."""
    study = from_prior(small, "phi ~ cue", priors={"phi": {"effects": 0.3}}, draws=2000, rivals=False)
    study = with_values(study, "phi", np.full(len(small), 1.4))
    draws = 0.2 + 0.1 * stats.norm.ppf(mc.rng().permutation(2000) / 2000 + 1 / 4000)
    study.posterior.kept.effects[:, study.design.term_names.index(("phi", "cueb"))] = draws
    study.posterior.kept.roots[0][:] = 0.01 * np.eye(study.design.groupings[0].size)
    table = study.sensitivity("phi", "cue", prior_sd=[0.15, 0.6]).iloc[1:]
    precision = 0.1**-2 - 0.3**-2 + table["prior_sd"] ** -2
    mean, sd = 0.2 * 0.1**-2 / precision, precision**-0.5
    np.testing.assert_allclose(
        table[["prior_sd", "mean", "sd"]], np.transpose([[0.15, 0.6], mean, sd]), rtol=0.02
    )
    expected = stats.norm.pdf(0, 0, table["prior_sd"]) / stats.norm.pdf(0, mean, sd)
    np.testing.assert_allclose(table["bayes_factor"], expected, rtol=0.1)

    assert "not reliable" in notes_of(lambda: study.sensitivity("phi", "cue", prior_sd=0.005))
    last = study.sensitivity("phi", "cue", prior_sd=0.005).iloc[-1]
    assert np.isnan(last["mean"]) and last["priors"] == "phi:effects=0.005"


@pytest.mark.monte_carlo
@pytest.mark.parametrize(("kind", "priors"), [("sd", "a"), ("rivals", "ter")])
def test_reweighted_prior_draws_are_those_of_the_other_prior(small, kind, priors):
    def drawn(**priors):
        return from_prior(small, ["a ~ cue", "speed ~ 1"], draws=2000, priors=priors, spread=False)

    def magnitude(study):
        name = "sd_participant__a_cueb" if kind == "sd" else "b_ter_cueb"
        return np.log(np.abs(study.draws()[name].to_numpy()))

    study = drawn()
    other = next(
        each for each in _other_priors(study, [study.scales.names.index("a")], [0.7]) if each.kind == kind
    )
    size, value = other.change.partition(":")[2].split("=")
    expected = magnitude(drawn(**{priors: {size: float(value)}}))
    weights = np.exp(other.log_ratio) / np.exp(other.log_ratio).sum()
    error = expected.std() * np.sqrt(weights @ weights + 1 / len(weights))
    mc.assert_close(weights @ magnitude(study), expected.mean(), error, within=0.3)


@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_a_prior_in_rating_points_has_that_sd(small, model):
    study = from_prior(small, "direction ~ cue", model, priors={"location": {"effects": 4}}, rivals=False)
    direction = study.scales.by_parameter[study.scales.names.index(study.prior.model.direction)]
    centred = with_values(study, direction.name, np.full(len(small), direction.centre), noise=1e-3)
    assert centred.contrasts("location", "cue")["prior_sd"].item() == pytest.approx(4, rel=0.02)


def test_a_prior_in_natural_units_holds_at_its_level(small):
    priors = {"caution": {"effects": 0.5, "at": 4, "cueb": (1, 0.2)}}
    study = from_prior(small, "caution ~ cue + heat", priors=priors, rivals=False)
    index = study.design.term_names.index(("a", "cueb"))
    found = [
        study.prior_sizes["a"]["effects"],
        study.effects_prior[0][index],
        study.effects_prior[1][index, index] ** 0.5,
    ]
    assert found == pytest.approx([0.5 / 4, 1 / 4, 0.2 / 4], rel=0.01)
    for wrong, message in (
        ({"a": {"at": 99}}, "must lie between"),
        ({"l_over_a": {"sd": 1}}, "one free"),
        ({"phi": {"sd": 1}, "location": {"sd": 1}}, "two tables"),
    ):
        with pytest.raises(pybcdm.ConfigError, match=message):
            from_prior(small, None, priors=wrong)


@pytest.mark.monte_carlo
def test_peoples_tables_follow_each_formula(study, frame):
    people = study.people()
    assert {"a", "a_session1", "a_session2", "l", "phi_a_c", "phi_b_d"} <= set(people)
    assert not {"a_a_c", "l_a_c"} & set(people)
    truth = frame.groupby(["participant", "session"])["a"].first().unstack()
    assert people["a_session2"].corr(truth[2]) > max(people["a_session2"].corr(truth[1]), 0.85)
    caution = study.participants().query("parameter == 'a'")
    assert caution["condition"].isna().all() and caution["session"].tolist() == [1, 2] * 30
    np.testing.assert_allclose(caution["mean"], people[["a_session1", "a_session2"]].to_numpy().ravel())


def test_a_formula_with_one_of_two_crossed_columns_has_only_its_rows(small):
    table = from_prior(small, "speed ~ cue", rivals=False).participants().query("parameter == 'l'")
    assert table["cue"].tolist() == ["a", "b"] * 6 and "heat" not in table


def test_own_effects_are_each_persons_own_contrast(study):
    _, own = with_own_effects(study.effects, "a", "session", None, 0.95)
    people = study.people()
    np.testing.assert_allclose(own["mean"], people["a_session2"] - people["a_session1"], atol=0.08)
    grouped = from_prior(trials_of(frame_of(6, 5)), "direction ~ cue * group")
    assert with_own_effects(grouped.effects, "location", "group", None, 0.95)[1].empty
    own = with_own_effects(grouped.effects, "location", "cue", "group", 0.95)[1]
    assert own.groupby("contrast")["participant"].agg(list).tolist() == [[0, 2, 4], [1, 3, 5]]


@pytest.mark.monte_carlo
def test_the_check_of_effects_has_the_datas_own_changes(study, frame):
    table = study.check().effects().set_index(["effect", "measure"])
    by_cue = (
        frame.groupby(["cue", "participant"])[["rating", "rt"]].agg(["mean", "std"]).groupby("cue").mean()
    )
    np.testing.assert_allclose(table.loc["cue", "observed"], by_cue.diff().iloc[1])
    cells = frame.groupby(["cue", "heat"])["rating"].mean()
    assert table.loc[("cue × heat", "rating mean"), "observed"] == pytest.approx(cells @ [1, -1, -1, 1])
    spread = (table["upper"] - table["lower"]) / 3.9
    mc.assert_close((table["observed"] - table["predicted"]) / spread, 0, 1, within=5)
    with pytest.raises(pybcdm.InputError, match="no deadline"):
        study.check().missed()


@pytest.mark.monte_carlo
def test_missed_trials_are_predicted_from_those_that_were_not(frame):
    few = frame[frame["participant"] < 10]
    is_late = few["rt"] > 1.9
    blanked = few.assign(rt=few["rt"].mask(is_late & (few["cue"] == "a")), rating=few["rating"].mask(is_late))
    trials = session_trials(blanked, rt_range=(0.1, 1.9))
    options = {"rivals": False, "anchors": None, "priors": {"z1": 0.1, "z2": 0.2}, "seed": mc.seed()}
    check = pybcdm.multilevel(trials, "hcdm", FORMULAS, chains=1, draws=150, max_draws=150, **options).check()
    table = check.missed()
    np.testing.assert_allclose(
        table["observed"], [*is_late.groupby([few["cue"], few["heat"]]).mean(), is_late.mean()]
    )
    last = check.effects().iloc[-1]
    assert last["measure"] == "share missed" and last["observed"] > 0.05
    mc.assert_close(last["predicted"], last["observed"], (last["upper"] - last["lower"]) / 3.9, within=0.15)


def test_the_total_of_two_fits_has_an_error_over_people(study):
    other = replace(
        study,
        posterior=replace(
            study.posterior, kept=study.posterior.kept._replace(effects=study.posterior.kept.effects + 0.02)
        ),
    )
    people = pybcdm.compare_loo(study, other)["difference"]
    (total,) = pybcdm.compare_loo(study, other, total=True).itertuples()
    assert (total.difference, total.se) == pytest.approx((people.sum(), len(people) * stats.sem(people)))
    assert total.first_ahead == (people > 0).sum()
    assert study.loo().against(other.loo())["se_people"].item() == total.se


def test_figures_keep_labels_as_text(tmp_path):
    frame = frame_of(4, 5).replace({"cue": {"late": "$\\late$"}})
    study = from_prior(trials_of(frame), "direction ~ cue * group")
    for figure in (pybcdm.plots.contrasts(study, "location", "cue"), pybcdm.plots.effect_checks(study)):
        figure.savefig(tmp_path / "figure.png")
        assert "\\$\\late\\$" in figure.axes[0].get_yticklabels()[0].get_text()
    assert len(pybcdm.plots.contrasts(study, "location", "cue").axes[0].lines[-1].get_xdata()) == 4


def test_a_level_keeps_its_colour_when_an_earlier_one_is_missing(small, monkeypatch):
    study = from_prior(small, "direction ~ cue * heat")
    table, _ = study.profile("location", "cue", "heat")
    second = pybcdm.plots.effect(study, "location", "cue", "heat").axes[0].lines[1].get_color()
    monkeypatch.setattr(pybcdm.Multilevel, "profile", lambda *_: (table[table["within"] == "d"], False))
    np.testing.assert_array_equal(
        pybcdm.plots.effect(study, "location", "cue", "heat").axes[0].lines[0].get_color(), second
    )


def test_the_command_gives_the_reliability(study, tmp_path):
    study.save(tmp_path / "study.bcdm")
    asked = ["--parameter", "caution", "--across", "session", "--out", str(tmp_path / "table.csv")]
    assert main(["reliability", str(tmp_path / "study.bcdm"), *asked]) == 0
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "table.csv"), study.reliability("a", "session"), rtol=1e-4
    )
