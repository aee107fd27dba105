"""The sampler's coordinates: their density is the prior's times the Jacobian, and their gradient is right."""

from dataclasses import replace

import numpy as np
import pytest

from pybcdm.inference.prior_choice import chosen_prior
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.scorer import Scorer
from pybcdm.likelihood.target import Target
from pybcdm.likelihood.transform import Transform
from pybcdm.models.habits.anchor_bells import AnchorBells
from pybcdm.models.habits.anchors import Anchors
from pybcdm.models.habits.practice import Practice
from pybcdm.models.habits.rounding import Rounding
from pybcdm.models.layout import Layout
from pybcdm.networks.bundle import open_bundle
from pybcdm.sampling.density import gradient_at, parts_at
from tests.support import load, typical_frame


def with_two_needs(model):
    """The BDDM as a user's model might be: without its own link, and with a floor that needs two parameters."""
    mu, kappa, h, *rest = model.decision_parameters
    h = replace(
        h, floor=lambda values: 0.1 * values["kappa"] * values["mu"] ** 2, floor_needs=("mu", "kappa")
    )
    return replace(model, decision_parameters=(mu, kappa, h, *rest), link=None)


CASES = [
    ("hcdm", {"z1": 0.1, "a": {"by_condition": True}}, None),
    ("bddm", {}, None),
    ("bddm", {"mu": (0.2, 0.4), "kappa": (4, 9)}, None),
    ("bddm", {"mu": {"by_condition": False}}, None),
    ("bddm", {"mu": 0.3}, None),
    ("bddm", {}, with_two_needs),
    ("hcdm", {"wide": True}, None),
    ("bddm", {"wide": True}, None),
    ("bddm", {"wide": True, "mu": (0.2, 0.6), "kappa": (8, 60), "h": (0.5, 3)}, None),
    ("bddm", {"wide": True, "mu": 0.3, "kappa": (5, 150)}, None),
]


def case(model, options, change, habits=()):
    bundle = open_bundle(model)
    prior = chosen_prior(bundle, options | {"ter": (0.1, 0.5)})
    transform = Transform(replace(prior, model=change(prior.model)) if change else prior, habits, 2)
    trials = load(typical_frame(model, ["one"], trials=[9, 70]), rt_range=(0.3, 3), order=True)
    scorer = Scorer(Likelihood.among(bundle.files, prior.wide), transform.habits, Layout(trials).responses)
    # Some lie beyond the walls.
    spans = transform.spans + 0.3 * transform.reach[:, None] * [-1, 1]
    return (
        transform,
        scorer,
        Target(transform, scorer),
        np.random.default_rng(0).uniform(*spans.T, (20, len(spans))),
    )


@pytest.mark.parametrize(("model", "options", "change"), CASES)
def test_the_density_is_the_priors_times_the_jacobian(model, options, change):
    transform, scorer, target, positions = case(model, options, change)
    prior, nudges, gaps = transform.prior, 1e-6 * np.eye(positions.shape[1]), []

    def quantiles(positions):
        """They are uniform under the prior, so the log determinant of their Jacobian is its log density."""
        by_cell = prior.quantiles(transform.values_in_cells(target.free_values(positions)))
        return np.hstack([by_cell[:, 0], by_cell[:, 1, len(prior.shared) :]])

    # Far beyond a wall, a value is too near it for finite differences.
    inside = (np.abs(quantiles(positions) - 0.5) < 0.5 - 1e-5).all(axis=1)
    assert inside.sum() > 4
    for position in positions[inside]:
        jacobian = (quantiles(position + nudges) - quantiles(position - nudges)) / 2e-6
        likelihood = scorer.log_density(transform.values_in_cells(target.free_values(position[None])))[0]
        gaps.append(
            parts_at(target.density, position[None]).sum() - likelihood - np.linalg.slogdet(jacobian)[1]
        )
    assert np.ptp(gaps) < 5e-3


@pytest.mark.parametrize(("model", "options", "change"), CASES)
def test_the_coordinates_reach_all_of_the_prior_and_nothing_else(model, options, change):
    transform, _, target, _ = case(model, options, change)
    far = transform.spans + 1.2 * transform.reach[:, None] * (
        [-2.5, 2.5] if transform.prior.wide else [-2, 1]
    )
    positions = np.random.default_rng(0).uniform(*far.T, (5000, len(far)))
    positions = positions[np.isfinite(parts_at(target.density, positions).sum(axis=1))]
    quantiles = transform.prior.quantiles(transform.values_in_cells(target.free_values(positions)))
    np.testing.assert_allclose(quantiles.min(axis=0), 0, atol=2e-3)
    np.testing.assert_allclose(quantiles.max(axis=0), 1, atol=2e-3)


@pytest.mark.parametrize(("model", "options", "change"), CASES)
def test_values_are_turned_back_into_a_position(model, options, change):
    transform, _, target, _ = case(model, options, change, [Anchors((50.0,), (0, 100))])
    middle, rng = transform.spans.mean(axis=1), np.random.default_rng(1)
    for position in middle + transform.reach * rng.uniform(-1, 1, (10, len(middle))):
        values = target.free_values(position[None])[0]
        values[np.equal(transform.names, "anchor_exact")] = np.nan
        found = target.free_values(target.position_near(values, middle)[None])[0]
        np.testing.assert_allclose(found, np.nan_to_num(values, nan=0.5), rtol=0.01, atol=1e-3)


@pytest.mark.parametrize(("model", "options", "change"), CASES)
def test_the_gradient_is_that_of_the_density(model, options, change):
    habits = [Practice(30), Rounding((5.0, 10.0), (0, 100)), AnchorBells((0.0, 50.0), (0, 100))]
    _, _, target, positions = case(
        model, options, change, habits if options else [Anchors((0.0, 50.0), (0, 100))]
    )
    parts, gradients = gradient_at(target.density, positions)
    np.testing.assert_array_equal(parts, parts_at(target.density, positions))
    for position, gradient in zip(positions, gradients, strict=True):
        # Rounding can spoil the short step, and the prior's kinks the long one.
        errors = []
        for step in (5e-4, 1.5e-3, 4e-3):
            higher, lower = (
                parts_at(target.density, position + sign * step * np.eye(len(position))) for sign in (1, -1)
            )
            errors.append(np.abs((higher - lower).sum(axis=1) / (2 * step) - gradient))
        np.testing.assert_array_less(np.min(errors, axis=0), 0.25 + 0.01 * np.abs(gradient))
        # Jumps rely on this: a cell's own coordinates move no other part.
        first_cell = slice(target.density.shared, (len(position) + target.density.shared) // 2)
        np.testing.assert_array_equal(higher[first_cell, ::2], lower[first_cell, ::2])
    assert np.abs(gradients).mean() > 3
