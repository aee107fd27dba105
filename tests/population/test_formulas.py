"""Formulas are read, coded and completed as in R and lme4, and mistakes are named before any sampling."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pybcdm
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import parse
from pybcdm.population.standardisation import standardised
from tests.population.studies import frame_of, request_for, trials_of


@pytest.fixture(scope="module")
def frame():
    return frame_of(6, 4)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a ~ x * y", "a ~ x + y + x:y"),
        ("a~(x + y + z)^2 - z:x", "a ~ x + y + z + x:y + y:z"),
        ("a ~ (x | s) + (1 | w) - (1 + x | s)", "a ~ 1 + (1 | w)"),
        ("a ~ x/y - 1", "a ~ 0 + x + x:y"),
        ("a ~ (x || id) + (1 | s/c)", "a ~ 1 + (1 + x || id) + (1 | s) + (1 | s:c)"),
        ("a ~ `my score` + I(größe^2) + as.factor(k)", "a ~ `my score` + I(größe^2) + factor(k)"),
    ],
)
def test_a_formula_expands_as_in_r(text, expected):
    assert str(parse(text)) == expected and parse(expected) == parse(text)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    st.lists(
        st.sampled_from([*"xy01+-*:/^|()~`.", "||", "log", "I", " ", "2", "__import__", "'"]), max_size=12
    )
)
def test_any_text_is_a_formula_or_a_named_mistake(pieces):
    try:
        formula = parse("a ~ " + "".join(pieces))
    except pybcdm.InputError:
        return
    assert parse(str(formula)) == formula


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("a ~ group * size", ["(Intercept)", "grouppatient", "size", "grouppatient:size"]),
        ("a ~ 0 + group + cue", ["groupcontrol", "grouppatient", "cuelate"]),
        ("a ~ group/size", ["(Intercept)", "grouppatient", "groupcontrol:size", "grouppatient:size"]),
    ],
)
def test_columns_are_named_as_in_r_and_standard_ones_span_the_same(frame, text, names):
    (block,) = PopulationDesign([parse(text)], trials_of(frame).predictors()).fixed
    basis = block.basis
    assert basis.names == names
    standard = basis.fitted_matrix @ standardised(block).to_user
    np.testing.assert_allclose(np.mean(standard**2, axis=0), 1)
    assert np.linalg.matrix_rank(standard) == len(names)


def test_formulas_are_completed(frame):
    frame = frame.assign(trial=np.arange(len(frame)))
    formulas = ["direction ~ group * size + (1 | word)", "caution ~ score", "ter ~ 1 + (0 | participant)"]
    completed = request_for(frame, formulas, anchors=[0], order="trial").log_likelihood.design.formulas
    found = {each.parameter: str(each).partition(" ~ ")[2] for each in completed}
    assert found["phi"] == "group + size + group:size + (1 + size | participant) + (1 | word)"
    assert (found["l"], found["z1"]) == ("cue + score + (1 + cue | participant)", "1 + (1 | participant)")
    assert (found["a"], found["ter"]) == ("score + (1 | participant)", "1 + (0 | participant)")
    assert found["practice"] == found["p_guess"] == "group + score + (1 || participant)"
    assert found["anchor_0"] == "group + score + cue + (1 || participant) + (1 | participant:cue)"


def test_many_conditions_share_one_sd_and_crossed_ones_stay_apart():
    frame = frame_of(4, 12)
    assert str(request_for(frame, [], condition="word").log_likelihood.design.formulas[0]).endswith(
        "(1 | participant:word)"
    )
    crossed = request_for(frame, ["caution ~ cue"], condition=["cue", "group"]).log_likelihood.design.formulas
    assert str(crossed[0]) == "l ~ cue + group + cue:group + (1 + cue | participant)"


def test_the_prior_depends_neither_on_units_nor_on_the_first_level(frame):
    def prior_of_trials(frame):
        request = request_for(frame, ["direction ~ word * score"])
        block, prior = request.log_likelihood.design.fixed[1], request.prior
        matrix = block.basis.fitted_matrix @ prior.to_user[block.place, block.place]
        return matrix @ prior.mean[block.place], matrix @ prior.covariance[
            block.place, block.place
        ] @ matrix.T

    frame = frame.iloc[3:]
    other = frame.assign(
        score=5e4 + 1e3 * frame["score"], word=pd.Categorical(frame["word"], ["w2", "w0", "w3", "w1"])
    )
    for one, two in zip(prior_of_trials(frame), prior_of_trials(other), strict=True):
        np.testing.assert_allclose(one, two, atol=1e-8)


def test_own_priors_are_those_of_the_users_terms(frame):
    request = request_for(
        frame, ["caution ~ group + score"], priors={"caution": {"grouppatient": (0.3, 0.05)}, "z1": 0}
    )
    place, prior = request.log_likelihood.design.term_names.index(("a", "grouppatient")), request.prior
    row = prior.to_user[place]
    assert (row @ prior.mean, np.sqrt(row @ prior.covariance @ row)) == pytest.approx((0.3, 0.05))
    assert "z1" not in request.log_likelihood.scales.names


def test_a_missing_covariate_costs_only_the_fit_that_needs_it(frame):
    frame = frame.assign(score=frame["score"].mask(frame["participant"] == 2))
    needing, other = (request_for(frame, [text]) for text in ("caution ~ score", "caution ~ group"))
    assert needing.trials.exclusions()["reason"].tolist() == ["no value of score"] * 8
    assert "all those of 1 participant" in needing.notes[0] and len(other.trials) == len(frame)


@pytest.mark.parametrize(
    ("formulas", "changes", "message"),
    [
        ("caution ~ grop", {}, "Did you mean 'group'"),
        ("cation ~ group", {}, "Did you mean 'caution'"),
        ("location ~ group", {}, "It is derived"),
        ("mu ~ group", {}, "HCDM has no parameter 'mu'"),
        ("caution ~ rt", {}, "cannot be a predictor"),
        (["a ~ group", "caution ~ score"], {}, "two formulas for a"),
        ("caution ~ score", {"score": 3}, "'score' is constant"),
        (
            "caution ~ group + score",
            {"score": lambda f: 2.0 * (f["group"] == "patient")},
            "score is collinear with group",
        ),
        ("caution ~ (group | participant)", {}, "group never varies within a participant"),
        ("direction ~ (size | word)", {}, "size never varies within a word"),
        ("caution ~ group", {"participant": 1}, "needs several participants"),
        ("caution ~ participant", {}, "holds ids"),
        ("caution ~ score", {"score": lambda f: f["participant"]}, "looks like numeric ids"),
        ("caution ~ log(score)", {}, "needs positive numbers"),
        ("caution ~ scale(group)", {}, "holds labels"),
        ("caution ~ system(group)", {}, "never runs code"),
        ("caution ~ group + __import__('os')", {}, "has no meaning there"),
        ("caution ~ size^2", {}, r"write I\(size\^2\)"),
        ("caution ~ (1 | participant) + (cue | participant)", {}, "Start the second with 0"),
        ("~ group", {}, "must start with one parameter"),
        (
            [
                f"{name} ~ (word * cue | participant)"
                for name in ("l", "phi", "a", "z1", "z2", "ter", "p_guess", "width_0")
            ],
            {},
            "over the limit of 60",
        ),
    ],
)
def test_mistakes_are_named(frame, formulas, changes, message):
    with pytest.raises(pybcdm.InputError, match=message):
        pybcdm.multilevel(trials_of(frame.assign(**changes)), "hcdm", formulas, anchors=[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"a": {"groupcontrol": (0, 1)}}}, "has no 'groupcontrol'"),
        ({"priors": {"a": {"grouppatient": (0, -1)}}}, "a mean and a positive SD"),
        ({"priors": {"a": 3}}, "fixed by the priors"),
        ({"draws": 100, "max_draws": 50}, "`max_draws` must be"),
        ({"practice": True}, "needs the order"),
    ],
)
def test_mistaken_options_are_named(frame, options, message):
    with pytest.raises(pybcdm.InputError, match=message):
        pybcdm.multilevel(trials_of(frame), "hcdm", "caution ~ group", **options)
