"""A multilevel table answers the question that was asked, or says why it cannot."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import pybcdm
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import parse
from pybcdm.population.standardisation import standardised
from pybcdm.report.effects import effects_of
from tests import monte_carlo as mc
from tests.population.designs import FACTORS, random_design, shuffled
from tests.population.studies import frame_of, from_prior, notes_of, trials_of, with_values
from tests.support import STORED, load

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
CASES = Path(__file__).with_name("cases")


def case(name, **options):
    return load(pd.read_csv(CASES / f"{name}.csv"), **{"participant": "id", "condition": None} | options)


def sites():
    return case("sites_in_groups", condition="cue", covariates=["group", "site"])


@pytest.mark.parametrize("order", ["ABCD", "DCBA", "BADC"])
def test_groups_are_compared_at_their_own_sites(order):
    frame = pd.read_csv(CASES / "sites_in_groups.csv")
    frame["site"] = pd.Categorical(frame["site"], list(order))
    trials = load(frame, participant="id", condition="cue", covariates=["group", "site"])
    caution = trials.to_frame()["site"].map({"A": 2, "B": 4, "C": 2, "D": 5}).astype(float)
    study = with_values(from_prior(trials, "caution ~ group / site"), "a", np.log(caution), noise=1e-5)
    assert study.means("a", "group")["mean"].tolist() == pytest.approx([3, 3.5], rel=1e-3)
    assert study.contrasts("a", "group")["mean"][0] == pytest.approx(0.5, rel=1e-2)
    assert study.means("a", "site").set_index("site")["mean"]["D"] == pytest.approx(5, rel=1e-3)
    assert len(study.means("a", ["group", "site"])) == 4 and len(study.contrasts("a", "site", "group")) == 2
    with pytest.raises(pybcdm.InputError, match="Each site has only one group"):
        study.contrasts("a", "group", within="site")
    assert not study.notes
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        titles = [effect.title for effect in effects_of({"hcdm": study})]
    assert titles == ["group on caution", "site on caution", "site on caution, by group"]
    (axes,) = pybcdm.plots.effect(study, "a", "site", "group").axes
    ticks = [label.get_text() for label in axes.get_xticklabels()]
    shown = {ticks[round(x)]: y for line in axes.lines for x, y in line.get_xydata()}
    assert shown == pytest.approx({"A": 2, "B": 4, "C": 2, "D": 5}, rel=1e-3)


def test_an_emotion_brings_its_valence_even_from_another_formula():
    trials = case("nested_factor", covariates=["valence", "emotion"])
    frame = trials.to_frame()
    speed = frame.groupby("emotion").ngroup() + 1.0
    caution = np.where(frame["valence"] == "negative", 2.0, 4.0)
    study = from_prior(trials, ["speed ~ emotion", "caution ~ valence"])
    study = with_values(with_values(study, "l", np.log(speed + 1)), "a", np.log(caution))
    for column in ("emotion", "valence"):
        expected = (speed / caution).groupby(frame[column]).mean()
        assert study.means("l_over_a", column)["mean"].tolist() == pytest.approx(expected.tolist(), rel=2e-3)


@pytest.mark.parametrize("seed", range(13))
def test_no_average_depends_on_the_order_of_the_levels(seed):
    design = random_design(seed)
    tables = []
    for frame in (design.frame, shuffled(design.frame, np.random.default_rng(seed))):
        trials = load(frame, condition="dose", covariates=[*FACTORS, "load"])
        study = from_prior(trials, f"caution ~ {design.terms} + (1 | participant)", draws=10)
        # The same link values either way: a projection onto the formula's columns.
        study = with_values(study, "a", 0.5 + trials.rating / 100, sd=0.3)
        columns = [*design.by, *design.within]
        table = study.means("a", columns).astype(dict.fromkeys(columns, str))
        tables.append(table.sort_values(columns)["mean"])
    np.testing.assert_allclose(*tables, rtol=1e-6)


def test_what_an_empty_cell_hides_is_refused():
    frame = random_design(8).frame
    study = from_prior(load(frame, condition="cue", covariates="group"), "caution ~ cue * group")
    assert "No trials have" in study.notes[0]
    with pytest.warns(pybcdm.DataWarning, match="cannot estimate a for 'g1'.* / g1"):
        means = study.means("a", "group").set_index("group")["mean"]
    assert means.index[means.isna()].tolist() == ["g1"]
    assert study.means("a", ["cue", "group"])["mean"].isna().sum() == 1
    assert study.contrasts("a", "group", within="cue")["bayes_factor"].notna().sum() >= 2


def test_an_interaction_without_trials_is_named_and_its_remedy_works():
    trials = case("empty_cell", covariates=["valence", "group"])
    with pytest.raises(
        pybcdm.InputError, match=r"no trials have positive / patient.*Leave that interaction out"
    ):
        from_prior(trials, "direction ~ valence * group")
    study = from_prior(trials, "direction ~ valence + group")
    assert "add up" in study.notes[0] and study.contrasts("location", "valence")["mean"].notna().all()
    with pytest.raises(pybcdm.InputError, match="Write group / site"):
        from_prior(sites(), "caution ~ site + group")


def test_a_sites_effect_belongs_to_its_people():
    study = from_prior(
        sites(),
        ["caution ~ (1 | site)", "ter ~ (1 | site)"],
        priors={"a": {"(Intercept)": (1, 0.01)}},
        rivals=False,
    )
    levels = study.posterior.kept.levels
    place = study.design.groupings[1].blocks[0].place
    for of_levels in levels:
        of_levels[:] = 0
    levels[1][:, :, place.start] = np.log([2, 4, 2, 4]) - 1
    people = study.participants().query("parameter == 'a'")["mean"]
    assert people.tolist() == pytest.approx([2, 2, 4, 4, 2, 2, 4, 4], rel=0.01)

    draws = study.draws()

    def covariance(first, second):
        total = 0
        for group in ("participant", "site"):
            sds = [draws[f"sd_{group}__{name}_Intercept"] for name in (first, second)]
            correlation = 1 if first == second else draws[f"cor_{group}__a_Intercept__ter_Intercept"]
            total += correlation * sds[0] * sds[1]
        return total

    expected = covariance("a", "ter") / np.sqrt(covariance("a", "a") * covariance("ter", "ter"))
    (row,) = study.correlations().query("first == 'a' and second == 'ter'").itertuples()
    assert (row.mean, row.sd) == pytest.approx((expected.mean(), expected.std()), abs=1e-5)


def test_a_categorys_effect_belongs_to_its_words():
    frame = frame_of(3, 4)
    frame["category"] = frame["word"].isin(["w0", "w1"]).map({True: "first", False: "second"})
    study = from_prior(trials_of(frame, covariates=["word", "category"]), "caution ~ (1 | category / word)")
    levels = study.posterior.kept.levels
    study.posterior.kept.effects[:, study.design.term_names.index(("a", "(Intercept)"))] = 1
    levels[1][:, :, 0] = [0, 0.5]
    levels[2][:, :, 0] = [0, 0.1, 0, 0.2]
    items = study.items("word:category").query("parameter == 'a'")
    assert items["mean"].tolist() == pytest.approx(np.exp([1, 1.1, 1.5, 1.7]), rel=1e-3)


def test_people_within_sites_are_the_participants():
    study = from_prior(sites(), "caution ~ (1 | site / participant)")
    assert "a ~ 1 + (1 | site) + (1 | participant)" in study.formulas
    assert "a" in set(study.correlations()["first"])
    assert len(study.deviations("participant:site").query("parameter == 'a'")) == 8
    slopes = from_prior(sites(), "caution ~ cue + (cue | site / id)")
    assert "a ~ cue + (1 + cue | site) + (1 + cue | participant)" in slopes.formulas
    assert "If the ids restart" in from_prior(sites(), "caution ~ (1 | cue / participant)").notes[0]


def test_a_term_for_each_person_and_level_has_its_own_deviations():
    study = from_prior(sites(), "direction ~ cue + (1 | participant) + (1 | participant:cue)", rivals=False)
    cells = study.deviations("id:cue")
    assert cells.columns[:4].tolist() == ["participant", "cue", "parameter", "term"]
    among_all = study.deviations().query("term.str.startswith('factor')")
    assert cells["mean"].tolist() == among_all["mean"].tolist() and len(cells) == 16


@pytest.mark.parametrize(
    "term", ["(0 + cue || participant)", "(word || participant)", "(cue * size || participant)"]
)
def test_double_bars_give_independent_effects_with_an_sd_each(term):
    study = from_prior(trials_of(frame_of(3, 3).iloc[1:]), f"caution ~ {term}")
    (block,) = [
        each for each in study.design.groupings[0].blocks if each.parameter == study.scales.names.index("a")
    ]
    roots = study.posterior.kept.roots[0]
    covariances = (roots @ roots.transpose(0, 2, 1))[:, block.place]
    sds = study.draws().filter(like="sd_participant__a_").to_numpy()
    np.testing.assert_allclose(np.abs(covariances).sum(axis=2), sds**2, rtol=1e-4)
    assert sds.shape[1] > 1 and not np.isclose(np.corrcoef(sds.T)[0, 1:], 1).any()
    if "0 +" not in term:
        np.testing.assert_allclose(block.basis.fitted_matrix.mean(axis=0)[:3], [1, 0, 0], atol=1e-12)


def test_a_second_term_that_differs_from_lme4s_says_so():
    study = from_prior(
        trials_of(frame_of(3, 3)), "caution ~ (1 | participant) + (0 + cue + size | participant)"
    )
    assert "In lme4 they would correlate" in study.notes[0]


@pytest.mark.parametrize("terms", ["group", "0 + group", "site", "group / site"])
@pytest.mark.parametrize("patients", [["p5"], ["p5", "p7"]])
def test_a_small_group_has_the_prior_that_was_stated(terms, patients):
    frame = pd.read_csv(CASES / "sites_in_groups.csv").query("group == 'control' or id in @patients")
    trials = load(frame, participant="id", condition="cue", covariates=["group", "site"])
    study = from_prior(trials, f"caution ~ {terms}", priors={"caution": {"effects": 0.2}})
    block = study.design.fixed[study.scales.names.index("a")]
    first_trials = trials.to_frame().drop_duplicates("site").index
    difference = np.diff(block.basis.fitted_matrix[first_trials[[0, 1 if "site" in terms else -1]]], axis=0)[
        0
    ]
    covariance = study.effects_prior[1][block.place, block.place]
    assert np.sqrt(difference @ covariance @ difference) == pytest.approx(0.2)


def test_what_the_formulas_assume_is_not_shown_as_a_finding():
    study = from_prior(sites(), ["caution ~ group + cue", "direction ~ group * cue"])
    assert "z1 no effect of group" in notes_of(lambda: study.means("z1", by="group"))
    assert "no interaction of group with cue" in notes_of(lambda: study.contrasts("a", "group", within="cue"))
    assert not notes_of(lambda: [study.contrasts("location", "group", within="cue"), study.means("a", "cue")])


@pytest.mark.parametrize("model", ["hcdm", "bddm"])
@pytest.mark.parametrize(("term", "rise"), [("as.numeric(dose)", lambda dose: dose), ("log(dose)", np.log)])
def test_a_numeric_condition_has_a_slope(model, term, rise):
    trials = case("numeric_condition", condition="dose")
    dose = trials.to_frame()["condition"].to_numpy(float)
    study = from_prior(trials, f"direction ~ {term}", model, anchors=[0, 100])
    span = study.prior.model.rating_span
    study = with_values(study, study.prior.model.direction, span * (0.3 + 0.09 * rise(dose)), noise=1e-5)
    expected = 9 * np.mean((rise(dose + 1e-6) - rise(dose)) / 1e-6)
    assert study.slope("location", "dose")["mean"][0] == pytest.approx(expected, rel=0.01)
    assert study.profile("location", "dose")[1] and len(study.means("location", "dose")) == len(set(dose))
    with pytest.raises(pybcdm.InputError, match=r"as.numeric\(dose\) in the formula of (l|h)\."):
        study.slope("speed", "dose")


def test_the_column_of_the_order_is_a_predictor():
    study = from_prior(case("numeric_condition", order="trial"), "a ~ trial")
    assert "a ~ trial + (1 + trial | participant)" in study.formulas and "counted from 1" in study.notes[0]
    assert len(study.slope("a", "trial")) == 1


def test_terms_have_distinct_names():
    trials = case("term_names_collide", covariates=["Q", "Q2"])
    study = from_prior(trials, "a ~ Q + Q2", priors={"a": {"Q[2]": (1, 1e-3), "Q2": (2, 1e-3)}})
    assert study.draws().columns.is_unique
    assert study.draws()[["b_a_Q[2]", "b_a_Q2"]].mean().tolist() == pytest.approx([1, 2], abs=0.01)


def test_like_conditions_have_like_means_that_match_the_integral():
    """The share of one anchor is logistic in its link value, which is normal over people and their conditions."""
    study = from_prior(trials_of(frame_of(3, 30), condition="word"), [], anchors=[100], draws=200)
    index = study.scales.names.index("anchor_100")
    effects = study.posterior.kept.effects
    effects[:, study.design.fixed[index].place] = 0
    shares = study.means("anchor_100", "word")
    assert np.ptp(shares["mean"]) < 1e-9

    linked = np.zeros(len(study.scales.names))
    share_at_zero = study.scales.natural(linked)[study.scales.columns.index("anchor_100")]
    log_odds = stats.norm(special.logit(share_at_zero), 1.6 * np.hypot(2.2, 0.8))
    # The draws are all alike, so their SD is the integration's own error, over 40 batches.
    error = shares["sd"][0]
    mc.assert_close(
        shares["mean"][0], log_odds.expect(special.expit), error / np.sqrt(40), within=0.002, df=39
    )
    assert 0 < error < 0.02 * shares["mean"][0]


@pytest.mark.monte_carlo
@pytest.mark.parametrize("value", ["location", "height", "height_over_a", "a", "anchor_100"])
def test_a_bayes_factor_follows_from_its_own_row(value):
    trials = trials_of(frame_of(4, 3))
    study = from_prior(trials, "caution ~ cue", "bddm", draws=2000, anchors=[100])
    # A posterior such as data give: narrow, a little off no effect, and with people who differ more in one condition.
    rng = mc.rng()
    mean, covariance = study.effects_prior
    effects, roots, _ = study.posterior.kept
    effects = mean + 0.06 * np.sqrt(covariance.diagonal()) * (0.4 + rng.standard_normal(effects.shape))
    roots = [np.tile(np.diag(np.median(np.linalg.norm(roots[0], axis=2), axis=0)) / 2, (len(effects), 1, 1))]
    kept = study.posterior.kept._replace(effects=effects, roots=roots)
    (row,) = (
        replace(study, posterior=replace(study.posterior, kept=kept)).contrasts(value, "cue").itertuples()
    )
    from_the_row = stats.norm.pdf(0, 0, row.prior_sd) / stats.norm.pdf(0, row.mean, row.sd)
    # A normal kernel's relative error at z SDs from the mean, and its bias there; the row is not quite normal either.
    z = row.mean / row.sd
    width = len(effects) ** -0.2
    error = (2 * np.sqrt(np.pi) * len(effects) * width * stats.norm.pdf(z)) ** -0.5
    bias = width**2 * abs(z**2 - 1) / 2 + 0.1
    mc.assert_close(np.log(row.bayes_factor / from_the_row), 0, error, within=0.7, bias=bias)


def test_comparing_fits_names_what_loo_cannot_see():
    trials = trials_of(frame_of(4, 4))

    def unseen(first, second):
        studies = [from_prior(trials, formula, draws=30) for formula in (first, second)]
        return studies, notes_of(lambda: pybcdm.compare_loo(*studies))

    (one, other), note = unseen("caution ~ 1", "caution ~ group")
    assert "LOO cannot see that the fits differ in group" in note and "each participant" in note
    assert "LOO cannot see" in notes_of(lambda: one.loo().against(other.loo()))
    assert "each word" in unseen("speed ~ size + (1 | word)", "speed ~ (1 | word)")[1]
    assert "in cue:group." in unseen("speed ~ cue * group", "speed ~ cue + group")[1]
    assert "(1 | group)" in unseen("caution ~ (1 | group)", "caution ~ 1")[1]
    for seen in ("caution ~ cue", "caution ~ size", "caution ~ (1 | word)"):
        assert not unseen(seen, "caution ~ 1")[1]


def test_a_check_takes_several_columns():
    check = from_prior(sites(), "caution ~ group").check(5)
    table = check.by(["cue", "group"]).query("measure == 'rating'")
    expected = sites().to_frame().groupby(["condition", "group"])["rating"].mean()
    assert table.set_index(["cue", "group"])["observed"].to_dict() == pytest.approx(expected.to_dict())


def test_a_stored_result_gets_todays_averages_and_names_its_superseded_terms():
    with pytest.warns(pybcdm.DataWarning, match=r"block \|\| participant.*fit again") as caught:
        study = pybcdm.load(STORED / "multilevel_v1_terms.bcdm")
    assert "(0 + cue || participant) of l" in str(caught[0].message) and "site:participant" in str(
        caught[0].message
    )
    (row,) = study.contrasts("a", "group").itertuples()
    assert row.lower < 0 < row.upper and row.bayes_factor < 1


def test_validate_gives_units_and_refuses_a_fit(small_fit):
    units = pybcdm.validate("hcdm", people=4, draws=20).summary().set_index("parameter")["unit"]
    assert (units["location"], units["ter"]) == ("share of the scale", "seconds")
    with pytest.raises(pybcdm.InputError, match="To judge a fit"):
        pybcdm.validate(small_fit)


@pytest.mark.parametrize("seed", range(26))
def test_no_prior_depends_on_the_order_of_the_levels(seed):
    design = random_design(seed)
    covariances = []
    for frame in (design.frame, shuffled(design.frame, np.random.default_rng(seed))):
        predictors = load(frame, condition="dose", covariates=[*FACTORS, "load"]).predictors()
        (block,) = PopulationDesign([parse(f"a ~ {design.terms}")], predictors).fixed
        standard = standardised(block)
        columns = block.basis.fitted_matrix @ standard.to_user * standard.sizes
        covariances.append(columns @ columns.T)
    np.testing.assert_allclose(*covariances, atol=1e-8)
