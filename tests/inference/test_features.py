import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pybcdm.models.design import Design, Responses
from pybcdm.networks.features import describe_cells
from tests.support import ROOT


def test_features_are_those_that_bundles_were_trained_on():
    with np.load(ROOT / "tests" / "stored" / "features_v1.npz") as stored:
        design = Design(*(stored[name] for name in ("conditions", "counts", "window", "points")))
        features, landmarks = describe_cells(Responses(design, stored["rt"], stored["rating"]))
        np.testing.assert_allclose(features, stored["features"], atol=1e-5)
        np.testing.assert_allclose(landmarks, stored["landmarks"], atol=1e-7)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(1, 40), min_size=1, max_size=4),
    st.integers(7, 101),
    st.integers(0, 4),
    st.integers(0, 999),
)
def test_features_are_finite_and_ignore_the_order_of_trials(counts, points, digits, seed):
    rng, design = np.random.default_rng(seed), Design.alike(1, counts, (0, 15), points)
    rt = (rng.uniform(0.5, 14, sum(counts)) ** rng.random()).round(digits)
    rating = rng.integers(0, rng.integers(1, points + 1), sum(counts)) / (points - 1)
    order = np.lexsort([rng.random(sum(counts)), np.repeat(np.arange(len(counts)), counts)])
    features, _ = describe_cells(Responses(design, rt, rating))
    assert np.isfinite(features).all()
    np.testing.assert_allclose(
        describe_cells(Responses(design, rt[order], rating[order]))[0], features, atol=1e-3
    )
