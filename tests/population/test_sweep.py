"""Sweeping a parameter only saves time: the density and its gradient are those of scoring trial by trial."""

import numpy as np
import pandas as pd
import pytest

import pybcdm
from pybcdm.likelihood.scorer import Scorer
from pybcdm.models.design import Design, Responses
from pybcdm.population.sampler import log_likelihood as log_likelihood_module
from pybcdm.population.sampler.evaluation import evaluate
from tests import monte_carlo as mc
from tests.population.studies import COVARIATES, frame_of, request_for

pytestmark = [pytest.mark.monte_carlo, pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")]

ANCHORS = [50, 100]
DECISION_PARAMETERS = {"hcdm": ["l", "phi", "a", "z1", "z2"], "bddm": ["mu", "kappa", "h", "a", "rho"]}
# Link values. Those not named stay at their scale's centre.
MOSTLY_AT_100 = {"anchor_100": 4.0, "anchor_50": 2.0, "phi": 1.0, "mu": 0.3, "spread": -0.8, "travel": 0.6}
SHARP = {"l": 2.2, "h": 1.3, "a": 2.1, "kappa": 3.5}


def log_likelihood_of(frame, model, swept, anchors):
    # The rivals would follow speed and caution from trial to trial, and then nothing could be swept.
    formulas = [f"{swept} ~ cue + size + (1 | word)", "ter ~ 1", "spread ~ 1"]
    return request_for(frame, formulas, model, anchors=anchors).log_likelihood


def unswept_log_likelihood_of(*arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(log_likelihood_module, "_WORTH_SWEEPING", 10**6)
        log_likelihood = log_likelihood_of(*arguments)
    assert not log_likelihood.is_swept.any()
    return log_likelihood


def trials_in(log_likelihood):
    """A frame of the study's trials in its own order, which is not that in which they were given."""
    predictors = log_likelihood.design.predictors
    names = ["participant", "cue", *COVARIATES]
    return pd.DataFrame(
        {name: np.array(predictors[name].levels)[predictors[name].codes] for name in names}
    ).assign(
        rt=in_study_order(log_likelihood, log_likelihood.responses.rt),
        rating=np.rint(100 * in_study_order(log_likelihood, log_likelihood.responses.rating)),
    )


def coefficients_for(unswept, swept, swept_range, link_values):
    """The swept parameter rises with `size` over its range. Each person and word deviates a little."""
    scales = unswept.scales
    sizes = trials_in(unswept)["size"].to_numpy()[unswept.trial_order[unswept.first_trial[:-1]]]
    linked = np.tile(
        [link_values.get(scale.name, scale.centre) for scale in scales.by_parameter], (len(sizes), 1)
    )
    linked[:, scales.names.index(swept)] = np.interp(sizes, (sizes.min(), sizes.max()), swept_range)
    n_effects = unswept.design.effects
    coefficients = mc.rng(0).normal(0, 0.02, unswept.starts[-1])
    coefficients[:n_effects] = np.linalg.lstsq(
        unswept.matrix[:, :n_effects].toarray(), linked.ravel(), rcond=None
    )[0]
    return coefficients


def in_study_order(log_likelihood, values):
    return values[np.argsort(log_likelihood.trial_order)]


def parameters_by_trial(unswept, coefficients):
    linked = (unswept.matrix @ coefficients).reshape(len(unswept.is_swept), -1)
    values = unswept.scales.natural(linked).repeat(np.diff(unswept.first_trial), axis=0)
    return pd.DataFrame(in_study_order(unswept, values), columns=unswept.scales.columns)


def evaluated(log_likelihood, coefficients):
    """Each trial's log likelihood, and the gradient of their sum."""
    point = log_likelihood.new_point(coefficients)
    evaluate(log_likelihood.new_evaluator(), point, log_likelihood.all_cells, log_likelihood.all_cells)
    return in_study_order(log_likelihood, point.pointwise).astype(float), point.gradient


def scored_one_by_one(unswept, parameters):
    """Without the anchors' pull."""
    frame = trials_in(unswept)
    design = Design.alike(1, [1] * len(frame), (0.1, 15), 101)
    responses = Responses(design, frame["rt"].to_numpy(), frame["rating"].to_numpy() / 100)
    scorer = Scorer(unswept.likelihood, unswept.scales.habits, responses)
    return scorer.pointwise(parameters.to_numpy()[None])[0]


def literal_pull(parameters, frame):
    direction = parameters["phi"] / np.pi if "phi" in parameters else parameters["mu"]
    log_weight = sum(
        -0.5 * parameters[f"anchor_{anchor}"] ** 4 * ((direction - anchor / 100) / 0.12) ** 2
        for anchor in ANCHORS
    )
    n_in_condition = frame.groupby(["participant", "cue"])["rt"].transform("size")
    return (log_weight / n_in_condition).to_numpy()


@pytest.mark.parametrize(
    ("model", "swept", "swept_range"),
    [
        ("hcdm", "phi", (0.6, 1.8)),
        ("hcdm", "l", (0.8, 1.6)),
        ("bddm", "mu", (0.2, 0.55)),
        ("bddm", "kappa", (0.0, 2.5)),  # it moves the natural `mu`, and with it the pull
        ("bddm", "h", (0.0, 0.8)),
    ],
)
def test_each_trial_has_its_share_of_the_anchors_pull_whether_swept_or_not(model, swept, swept_range):
    # The first person's conditions have 5 and 20 trials, so that one is not swept.
    frame = frame_of(3, 20, model).iloc[15:].reset_index(drop=True)
    frame.loc[mc.rng(1).random(len(frame)) < 0.7, "rating"] = 100
    log_likelihood = log_likelihood_of(frame, model, swept, ANCHORS)
    assert log_likelihood.is_swept.sum() == 5
    unswept = unswept_log_likelihood_of(frame, model, swept, ANCHORS)
    coefficients = coefficients_for(unswept, swept, swept_range, MOSTLY_AT_100)
    parameters = parameters_by_trial(unswept, coefficients)
    pull = literal_pull(parameters, trials_in(unswept))
    assert pull.max() < -0.05

    exact, exact_gradient = evaluated(unswept, coefficients)
    np.testing.assert_allclose(exact, scored_one_by_one(unswept, parameters) + pull, atol=1e-4)
    pointwise, gradient = evaluated(log_likelihood, coefficients)
    np.testing.assert_allclose(pointwise, exact, atol=0.003)
    np.testing.assert_allclose(gradient, exact_gradient, rtol=0.005, atol=0.03)

    step = 2e-3
    for nudge, derivative in zip(
        step * np.eye(len(gradient)), gradient[: unswept.design.effects], strict=False
    ):
        higher, lower = (evaluated(log_likelihood, coefficients + sign * nudge)[0].sum() for sign in (1, -1))
        assert derivative == pytest.approx((higher - lower) / (2 * step), rel=0.01, abs=0.05)


@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_the_rivals_act_on_each_swept_trial_with_its_start_and_order_under_a_deadline(model, monkeypatch):
    frame = frame_of(3, 40, model).assign(first=mc.rng(2).integers(101, size=240), trial=np.arange(240))
    options = {"anchors": ANCHORS, "start": "first", "order": "trial", "rt_range": (0.1, 2.5)}
    log_likelihood = request_for(
        frame, ["direction ~ cue + size + (1 | word)"], model, **options
    ).log_likelihood
    monkeypatch.setattr(log_likelihood_module, "_WORTH_SWEEPING", 10**6)
    unswept = request_for(frame, ["direction ~ cue + size + (1 | word)"], model, **options).log_likelihood
    assert log_likelihood.is_swept.all() and not unswept.is_swept.any()
    link_values = {"spread": -0.8, "travel": 1.0, "settling": 0.8, "fading": -0.7, "practice": 0.5}
    swept, swept_range = ("phi", (0.6, 1.8)) if model == "hcdm" else ("mu", (0.2, 0.55))
    coefficients = coefficients_for(unswept, swept, swept_range, link_values)
    exact, exact_gradient = evaluated(unswept, coefficients)
    pointwise, gradient = evaluated(log_likelihood, coefficients)
    np.testing.assert_allclose(pointwise, exact, atol=0.005)
    np.testing.assert_allclose(gradient, exact_gradient, rtol=0.005, atol=0.05)


def test_a_plain_cell_spreads_the_pull_over_its_trials():
    frame = frame_of(3, 20).iloc[15:].reset_index(drop=True)
    log_likelihood = request_for(frame, None, anchors=ANCHORS).log_likelihood
    assert len(log_likelihood.is_swept) == 6
    coefficients = coefficients_for(log_likelihood, "phi", (1.0, 1.0), MOSTLY_AT_100)
    parameters = parameters_by_trial(log_likelihood, coefficients)
    expected = scored_one_by_one(log_likelihood, parameters) + literal_pull(
        parameters, trials_in(log_likelihood)
    )
    np.testing.assert_allclose(evaluated(log_likelihood, coefficients)[0], expected, atol=1e-4)


@pytest.mark.parametrize("link_values", [{}, SHARP], ids=["usual", "sharp"])
@pytest.mark.parametrize(
    ("model", "swept"), [(model, name) for model, names in DECISION_PARAMETERS.items() for name in names]
)
def test_a_cell_may_cover_the_whole_range_of_its_parameter(model, swept, link_values):
    """And reach beyond both ends. A cell has more trials than one run."""
    unswept = unswept_log_likelihood_of(frame_of(3, 90, model), model, swept, None)
    low, high = unswept.scales.by_parameter[unswept.scales.names.index(swept)].ends
    swept_range = (low - 0.1 * (high - low), high + 0.1 * (high - low))
    coefficients = coefficients_for(unswept, swept, swept_range, link_values)
    parameters = parameters_by_trial(unswept, coefficients)[[*DECISION_PARAMETERS[model], "ter"]]
    simulated = pybcdm.simulate(model, parameters, 1, mc.seed(0), scale=(0, 100), step=1)
    # A decision that the window would not let in keeps the frame's own response, as a guess might.
    frame = trials_in(unswept)
    frame.update(simulated.loc[simulated["rt"].between(0.11, 14.9), ["rt", "rating"]])

    exact, exact_gradient = evaluated(unswept_log_likelihood_of(frame, model, swept, None), coefficients)
    log_likelihood = log_likelihood_of(frame, model, swept, None)
    assert log_likelihood.is_swept.all()
    pointwise, gradient = evaluated(log_likelihood, coefficients)
    # These errors have no formula. Each bound is twice the worst of 400 cells under 20 seeds.
    assert np.abs(pointwise - exact).mean() < 0.0045
    np.testing.assert_allclose(pointwise, exact, atol=0.13)
    assert np.linalg.norm(gradient - exact_gradient) < 0.1 * np.linalg.norm(exact_gradient)


@pytest.mark.parametrize("far", [np.nan, np.inf, -1e300])
def test_a_diverged_trajectory_leaves_no_trace(far):
    frame = frame_of(3, 20)
    log_likelihood = log_likelihood_of(frame, "hcdm", "phi", ANCHORS)
    unswept = unswept_log_likelihood_of(frame, "hcdm", "phi", ANCHORS)
    coefficients = coefficients_for(unswept, "phi", (0.0, np.pi), MOSTLY_AT_100)
    evaluator = log_likelihood.new_evaluator()
    point = log_likelihood.new_point(np.append(coefficients[:-1], far))  # one word's effect
    evaluate(evaluator, point, log_likelihood.all_cells, log_likelihood.all_cells)
    point.coefficients[:] = coefficients
    evaluate(evaluator, point, log_likelihood.all_cells, log_likelihood.all_cells)
    pointwise, gradient = evaluated(log_likelihood, coefficients)
    np.testing.assert_array_equal(in_study_order(log_likelihood, point.pointwise), pointwise)
    np.testing.assert_array_equal(point.gradient, gradient)
