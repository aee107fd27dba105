import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from pybcdm.errors import InputError
from pybcdm.models.design import Design, Responses
from pybcdm.models.habits.anchors import Anchors
from tests import monte_carlo as mc

quick = settings(derandomize=True, deadline=None, max_examples=40, database=None)
SCORES = arrays(np.float64, 4, elements=st.floats(-4, 4))
ANCHORS = Anchors.checked([50, -50, 0], (-50, 50))


def test_anchors_are_sorted_and_named_on_the_users_scale():
    assert ANCHORS.names == ("anchor_-50", "anchor_0", "anchor_50", "anchor_exact")
    assert ANCHORS.positions.tolist() == [0, 0.5, 1]
    assert Anchors.checked(None, (0, 1)).names == ()


@pytest.mark.parametrize(
    ("places", "message"),
    [
        ([0, 101], "must be ratings on the scale"),
        (["middle"], "must be ratings on the scale"),
        ([50, 53], "a twentieth of the scale"),
        (range(0, 100, 8), "at most 11"),
    ],
)
def test_mistaken_anchors_are_refused(places, message):
    with pytest.raises(InputError, match=message):
        Anchors.checked(places, (0, 100))


def test_bumps_are_exact_or_fall_off_exponentially():
    exact, near = ANCHORS.bumps(101)
    np.testing.assert_array_equal(exact, np.eye(101)[[0, 50, 100]])
    np.testing.assert_allclose(near.sum(axis=1), 1)
    np.testing.assert_allclose(near[1] / near[1, 50], np.exp(-np.abs(np.arange(101) - 50) / 1.5))


def test_an_anchor_between_two_points_is_shared_by_them():
    assert ANCHORS.bumps(8)[0, 1].tolist() == [0, 0, 0, 0.5, 0.5, 0, 0, 0]


@pytest.mark.monte_carlo
def test_each_cell_moves_its_own_shares_into_the_bumps():
    count, values = 40_000, np.array([[0.1, 0.3, 0.05, 0.4], [0, 0, 0, 1]])
    rating = np.tile([0.25, np.nan], 2 * count)
    before = Responses(Design.alike(1, [2 * count] * 2, (0.1, 15), 101), rating + 1, rating)
    after = ANCHORS.apply(before, values, np.array([mc.seed(1), mc.seed(2)], np.uint64))
    np.testing.assert_array_equal(after.rt, before.rt)
    np.testing.assert_array_equal(after.rating[2 * count :], rating[2 * count :])
    assert np.isnan(after.rating[1::2]).all()
    exact, near = ANCHORS.bumps(101)
    expected = count * (values[0, :3] @ (0.4 * exact + 0.6 * near) + 0.55 * np.eye(101)[25])
    found = np.bincount(np.rint(after.rating[: 2 * count : 2] * 100).astype(int), minlength=101)
    groups = np.where(expected > 5, np.cumsum(expected > 5), 0)  # rare points are pooled
    assert stats.chisquare(np.bincount(groups, found), np.bincount(groups, expected)).pvalue > mc.ALPHA


@quick
@given(SCORES)
def test_shares_leave_room_for_unanchored_ratings(normal):
    natural = np.empty(4)
    ANCHORS.density.link(np.empty(0), normal, natural, np.empty((4, 4)))
    assert (natural > 0).all() and natural[:3].sum() < 1 and natural[3] < 1
    np.testing.assert_allclose(
        np.log(natural[:3] / (1 - natural[:3].sum())), -3.5 + 2 * normal[:3], atol=1e-9
    )
