"""What `rivals` adds to a multilevel model, and that it keeps a duller difference from passing for speed."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pybcdm
from pybcdm.population import design
from pybcdm.population.spikes import WIDTHS
from tests import monte_carlo as mc
from tests.support import load

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")


@pytest.fixture(scope="module")
def frame():
    """`cue` and `size` change at random, `block` and `dose` every ten trials, and `group` and `age` between people."""
    rng = np.random.default_rng(0)
    person, trial = np.divmod(np.arange(240), 40)
    columns = {
        "participant": person,
        "trial": trial,
        "group": np.where(person % 2, "B", "A"),
        "age": person**2,
    }
    columns |= {
        "cue": rng.choice(["x", "y"], 240),
        "size": rng.random(240),
        "word": rng.choice(list("uvw"), 240),
    }
    columns |= {"block": np.where((trial // 10 + person) % 2, "fast", "slow"), "dose": (trial // 10 * 3) % 4}
    return pd.DataFrame(columns | {"rt": rng.uniform(0.6, 3, 240), "rating": rng.integers(5, 95, 240)})


def from_prior(frame, formulas, model="hcdm", order="trial", condition=None, draws=10, **options):
    covariates = ["group", "age", "cue", "size", "block", "dose", "word"]
    trials = load(frame, condition=condition, order=order, covariates=covariates)
    return pybcdm.multilevel(
        trials,
        model,
        formulas,
        prior_only=True,
        chains=1,
        draws=draws,
        seed=mc.seed(),
        anchors=None,
        **options,
    )


def terms_of(study):
    effects = study.summary().query("kind == 'effect' and term != '(Intercept)'")
    return effects.groupby("parameter")["term"].agg(set).to_dict()


@pytest.mark.parametrize(("asked", "name", "other"), [("speed", "l", "a"), ("caution", "a", "l")])
@pytest.mark.parametrize(
    ("column", "term", "is_foreseen"),
    [
        ("group", "groupB", True),
        ("age", "age", True),
        ("block", "blockslow", True),
        ("dose", "dose", True),
        ("cue", "cuey", False),
        ("size", "size", False),
    ],
)
def test_a_term_goes_to_the_rivals_and_if_foreseen_to_both(
    frame, asked, name, other, column, term, is_foreseen
):
    terms = terms_of(from_prior(frame, f"{asked} ~ {column}"))
    assert terms[name] == terms["ter"] == terms["spread"] == {term}
    assert terms.get(other) == ({term} if is_foreseen else None)
    assert "travel" not in terms and "phi" not in terms


def test_speed_varies_by_condition_unasked_and_so_do_its_rivals(frame):
    terms = terms_of(from_prior(frame, "direction ~ size", condition="cue"))
    assert terms["ter"] == terms["spread"] == {"cuey"} and "a" not in terms


def test_people_keep_one_ter_beside_those_of_their_conditions(frame):
    people = from_prior(frame, None, condition="cue", draws=30).people()
    np.testing.assert_allclose(people["ter"], (people["ter_x"] + people["ter_y"]) / 2, rtol=1e-5)
    assert "l" not in people and "a_x" not in people


def test_a_formula_of_the_users_wins_and_the_printout_shows_the_rest(frame):
    study = from_prior(frame, ["speed ~ group + cue + (1 | word)", "ter ~ 1"])
    assert terms_of(study).keys() & {"ter", "spread", "a"} == {"spread", "a"}
    added = repr(study).partition("Added by `rivals`")[2].partition("\n\n")[0].splitlines()[1:]
    assert added[0] == "  the parameters spread, settling, fading and travel"
    assert added[1:3] == ["  to spread: group + cue + (1 | word)", "  to a: group"]
    assert "drawn to 0" in added[3]
    assert added[4:] == ["  Your formula for ter assumes no effect of group or cue."]


def test_without_an_order_no_term_ran_in_blocks_and_the_printout_says_so(frame):
    study = from_prior(frame, "speed ~ block", order=None)
    assert "a" not in terms_of(study) and "Without an `order`" in repr(study)


@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_without_rivals_nothing_is_added(frame, model):
    study = from_prior(frame, "caution ~ group", model, rivals=False)
    assert terms_of(study).keys() == {"a", "practice", "p_guess"} and "rivals" not in repr(study)
    assert not {"spread", "travel"} & set(study.links()["parameter"])
    assert "height" not in " ".join(study.links()["link"])


def test_a_design_that_only_the_rivals_make_too_large_is_fitted_without_them(frame, monkeypatch):
    monkeypatch.setattr(design, "MOST_EFFECTS", 12)
    study = from_prior(frame, "caution ~ group")
    assert not study.rivals and "can pass for one in speed or caution" in study.notes[0]
    assert "over the limit of 12" in study.notes[0]
    with pytest.raises(pybcdm.InputError, match="over the limit"):
        from_prior(frame, "caution ~ group * age * cue")


@pytest.mark.parametrize(
    ("formula", "follows"),
    [
        ("direction ~ cue + size + group", False),
        ("direction ~ block", False),
        ("direction ~ block * group", True),
        ("direction ~ trial", True),
        ("speed ~ trial", False),
    ],
)
def test_fading_leaves_an_effect_that_goes_with_the_order_to_the_direction(frame, formula, follows):
    """The two blocks are counterbalanced by group, so their interaction is the session's half."""
    frame = frame.assign(block=np.where((frame["trial"] // 20 + frame["participant"]) % 2, "fast", "slow"))
    assert ("fading" in set(from_prior(frame, formula).links()["parameter"])) != follows
    asked = from_prior(frame, formula, fading=True)
    assert "fading" in set(asked.links()["parameter"])
    assert any("`fading` takes over" in note for note in asked.notes) == follows


def test_loo_says_that_fading_hides_a_trend_of_the_direction(frame):
    plain, trending = (from_prior(frame, f"direction ~ {term}", draws=30) for term in ("1", "trial"))
    with pytest.warns(pybcdm.DataWarning, match="change over the session.*`fading`"):
        pybcdm.compare_loo(plain, trending)


def test_either_parameter_can_be_asked_for_or_left_out_alone(frame):
    for options, expected in (
        ({"spread": False}, {"travel"}),
        ({"rivals": False, "spread": True}, {"spread"}),
    ):
        assert {"spread", "travel"} & set(from_prior(frame, None, **options).links()["parameter"]) == expected
    assert terms_of(from_prior(frame, "travel ~ group"))["travel"] == {"groupB"}
    with pytest.raises(pybcdm.InputError, match="`rivals`"):
        from_prior(frame, None, rivals="no")


@pytest.mark.monte_carlo
def test_an_added_term_has_a_spike_and_a_slab_and_the_bayes_factor_of_the_slab(frame):
    study = from_prior(frame, "caution ~ group", draws=2000)
    standard = study.draws()["b_spread_groupB"] / study.prior_sizes["spread"]["effects"]

    def cdf(x):
        return stats.norm.cdf(np.divide.outer(x, WIDTHS.widths)) @ WIDTHS.shares

    assert stats.kstest(standard, cdf).pvalue > mc.ALPHA
    # Unweighted, the spike would make it under 0.2. The SD over 24 seeds is 0.05.
    mc.assert_close(study.contrasts("spread", "group")["bayes_factor"][0], 1, 0.05, within=0.4, bias=0.08)


def test_what_the_data_cannot_carry_has_a_given_sd_until_a_formula_or_prior_names_it(frame):
    def estimated(*formulas, **options):
        summary = (
            from_prior(frame, list(formulas), "bddm", condition="cue", **options)
            .summary()
            .query("kind == 'sd'")
        )
        return set(summary["parameter"] + " " + summary["term"])

    usual = estimated()
    assert {"kappa (Intercept) | participant", "h cuey | participant"} < usual
    assert not [name for name in usual if name.startswith(("spread", "kappa cue")) or ":cue" in name]
    assert "kappa cuey | participant" in estimated("kappa ~ cue")
    for named in (
        estimated("spread ~ 1"),
        estimated(priors={"spread": {"sd": 1}}),
        estimated(priors={"kappa": 120}),
    ):
        assert "spread (Intercept) | participant" in named


def test_the_bddms_average_spread_is_as_good_as_fixed_until_it_is_named(frame):
    """A prior that merely leans to 1 is outweighed by a large study, whose directions then go to the scale's ends."""

    def sd_of_average(*formulas):
        return from_prior(frame, list(formulas), "bddm", condition=None).draws()["b_spread_Intercept"].std()

    assert sd_of_average() < 0.02 and sd_of_average("spread ~ 1") > 1


@pytest.mark.parametrize(("subject", "steady", "moving"), [("speed", "height", "h"), ("h", "h", "height")])
def test_the_bddms_speed_stays_the_same_where_its_formula_has_no_term(frame, subject, steady, moving):
    study = from_prior(frame, ["direction ~ cue", "kappa ~ cue", f"{subject} ~ group"], "bddm")
    kept = study.posterior.kept
    usual = {
        ("mu", "(Intercept)"): 0.5,
        ("mu", "cuey"): 0.3,
        ("kappa", "(Intercept)"): 1.5,
        ("h", "(Intercept)"): 0.3,
    }
    effects = np.tile([usual.get(name, 0.0) for name in study.design.term_names], (len(kept.effects), 1))
    kept = kept._replace(effects=effects, roots=[0 * roots for roots in kept.roots])
    study = replace(study, posterior=replace(study.posterior, kept=kept))
    first, second = study.means(steady, "cue")["mean"]
    assert second == pytest.approx(first, rel=1e-4)
    first, second = study.means(moving, "cue")["mean"]
    assert abs(np.log(second / first)) > 0.1
    pd.testing.assert_frame_equal(study.means("speed", "group"), study.means("height", "group"))
    assert f"{steady} ~ group + (1 | participant)" in study.formulas
