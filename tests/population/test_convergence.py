"""When a multilevel fit stops, and what it then says of its chains."""

import warnings
from dataclasses import replace

import arviz
import numpy as np
import pytest

import pybcdm
from pybcdm.inference.multilevel import checked_effort
from pybcdm.population.convergence import convergence_of
from pybcdm.results.convergence_words import convergence_notes
from tests import monte_carlo as mc
from tests.population.studies import frame_of, trials_of

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
FORMULAS = ["direction ~ cue + score", "ter ~ group"]


@pytest.fixture(scope="module")
def independent():
    """Draws of the prior, which are as well mixed as any can be."""
    trials = trials_of(frame_of(4, 4))
    study = pybcdm.multilevel(trials, "hcdm", FORMULAS, anchors=None, prior_only=True, draws=1000)
    return replace(study, prior_only=False)


def with_a_chain_apart(study, column, sds):
    quantities = study.posterior.quantities.copy()
    row = list(study.draws().columns[2:]).index(column)
    quantities[0, :, row] += sds * quantities[..., row].std()
    return replace(study, posterior=replace(study.posterior, quantities=quantities))


def test_r_hat_and_both_sizes_agree_with_arviz():
    rng = np.random.default_rng(0)
    draws = rng.standard_t(3, (4, 1000, 3))
    for draw in range(1, draws.shape[1]):
        draws[:, draw] += [0.0, 0.6, 0.9] * draws[:, draw - 1]
    found = convergence_of(draws)
    for row, chains in enumerate(draws.transpose(2, 0, 1)):
        assert found["r_hat"][row] == pytest.approx(arviz.rhat(chains), abs=1e-3)
        assert found["ess"][row] == pytest.approx(arviz.ess(chains, method="bulk"), rel=0.03)
        assert found["ess_tail"][row] == pytest.approx(arviz.ess(chains, method="tail"), rel=0.05)


def test_the_asked_effects_are_the_changes_in_the_roles_and_in_the_users_formulas(independent):
    asked, others = independent.rule.split(independent.summary())
    assert set(asked["parameter"] + " " + asked["term"]) == {
        "l cuelate",
        "phi cuelate",
        "phi score",
        "ter grouppatient",
    }
    assert set(others["kind"]) == {"effect", "sd"}
    bare = pybcdm.multilevel(
        trials_of(frame_of(4, 4), condition=None), "hcdm", anchors=None, prior_only=True, draws=10
    )
    assert bare.rule.split(bare.summary())[0]["parameter"].tolist() == ["l", "phi", "a"]


def test_a_warning_first_says_whether_the_users_effects_are_affected(independent):
    assert independent.converged and not convergence_notes(independent)
    # Half an SD gives an R-hat of 1.03, and two give 1.3.
    (note,) = convergence_notes(with_a_chain_apart(independent, "b_ter_grouppatient", 0.5))
    assert note.startswith("Your effects are affected.") and "ter grouppatient (R-hat 1.0" in note
    (note,) = convergence_notes(with_a_chain_apart(independent, "b_z2_Intercept", 2))
    assert note.startswith("Your effects have converged.") and "z2 (Intercept)" in note
    slightly = with_a_chain_apart(independent, "b_z2_Intercept", 0.4)
    assert slightly.converged and not replace(slightly, converge="all").converged


def test_people_who_do_not_mix_or_diverge_are_named(independent):
    kept = independent.posterior.kept
    levels = kept.levels[0].copy()
    levels[: len(levels) // 4, 2] += 10 * levels[:, 2].std(axis=0)
    posterior = replace(
        independent.posterior,
        kept=kept._replace(levels=[levels]),
        divergent=np.zeros((4, 1000), bool),
        divergent_by_person=np.array([0, 0.1, 0, 0.01]),
    )
    study = replace(independent, posterior=posterior)
    assert "do not mix for 1 participant (2)" in repr(study) and "0 of 4,000 trajectories" in repr(study)
    (note,) = convergence_notes(study)
    assert "diverged for 1 participant (1)" in note and "their own estimates" in note
    common = replace(posterior, divergent=np.arange(4000).reshape(4, -1) % 10 == 0)
    (note,) = convergence_notes(replace(independent, posterior=common))
    assert note.startswith("10.0% of the trajectories diverged") and "any result" in note


def test_every_table_of_effects_has_its_rows_own_convergence(independent):
    kept = independent.posterior.kept
    effects = kept.effects.copy()
    effects[: len(effects) // 4, independent.design.term_names.index(("phi", "cuelate"))] += 4
    study = replace(
        independent, posterior=replace(independent.posterior, kept=kept._replace(effects=effects))
    )
    explanations = study.explanations("cue").set_index("explanation")
    for row in (study.contrasts("location", "cue").iloc[0], explanations.loc["direction"]):
        assert row["r_hat"] > 1.2 and row["ess"] < 30
    sound = [study.contrasts("l", "cue"), study.means("a")]
    for table in (*sound, study.correlations(), independent.slope("location", "score")):
        assert (table["r_hat"] < 1.02).all() and (table["ess"] > 500).all()
    assert explanations.loc["caution", ["r_hat", "ess"]].isna().all()


@pytest.mark.parametrize(
    ("given", "first", "most"),
    [
        ({}, 150, 5000),
        ({"chains": 1}, 600, 5000),
        ({"max_draws": 80}, 80, 80),
        ({"draws": 300}, 300, 1500),
        ({"converge": "all"}, 1000, 5000),
    ],
)
def test_the_chains_start_short_only_if_draws_is_left_out(given, first, most):
    effort = checked_effort(
        **{"chains": 4, "draws": None, "max_draws": None, "converge": "asked"} | given, seed=1
    )
    assert (effort.first, effort.most) == (first, most)


def test_an_unknown_rule_is_refused():
    with pytest.raises(pybcdm.InputError, match="`converge` must be one of 'asked', 'all'"):
        pybcdm.multilevel(trials_of(frame_of(2, 2)), "hcdm", converge="most")


@pytest.mark.monte_carlo
def test_a_default_fit_stops_once_it_has_converged_and_is_saved_whole(tmp_path):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*did not converge")
        study = pybcdm.multilevel(trials_of(frame_of(6, 12)), "hcdm", rivals=False, chains=2, seed=mc.seed())
    asked, others = study.rule.split(study.summary())
    assert asked["r_hat"].max() <= 1.01 and asked[["ess", "ess_tail"]].min(axis=None) >= 400
    assert others["r_hat"].max() <= 1.05 and others["ess"].min() >= 100
    assert study.posterior.quantities.shape[1] < 5000
    assert study.diagnostics()["divergent_share"].between(0, 0.2).all()
    study.save(tmp_path / "study")
    assert repr(pybcdm.load(tmp_path / "study")) == repr(study)
