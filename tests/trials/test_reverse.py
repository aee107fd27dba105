import numpy as np
import pandas as pd
import pytest

from tests import monte_carlo as mc
from tests.trials.studies import CASES, changed, load, only_note, refusal, rows, study

COUNTERBALANCED = CASES / "counterbalanced_direction.csv"


def contrast(trials):
    return np.diff(trials.to_frame().groupby("condition")["rating"].mean())[0]


def test_a_counterbalanced_scale_is_noticed_and_mended():
    forgotten = load(COUNTERBALANCED, condition="valence")
    assert "('p2', 'p4', 'p6', 'p8')" in only_note(forgotten, "two mirrored groups")
    mended = load(COUNTERBALANCED, condition="valence", reverse={"high_end": "left"})
    assert abs(contrast(forgotten)) < 3 and 35 < contrast(mended) < 45
    assert mended.notes == () and "Reversed by: 'high_end'" in repr(mended)


@pytest.mark.parametrize("scale", [(0, 100), (-50, 50), (1, 11), (0, 1)])
def test_reversing_undoes_a_mirrored_record_exactly(scale):
    low, high = scale
    frame = study().assign(side=["left", "right", "right"] * 12, block=[1, 2] * 18, handle=low)
    points = frame["rating"]
    is_mirrored = (frame["side"] == "left") & (frame["block"] == 2)
    frame.loc[9, "rt"] = 20
    meant, written = (
        frame.assign(rating=np.round(low + each * (high - low) / 100, 2))
        for each in (points, points.mask(is_mirrored, 100 - points))
    )
    expected = load(meant.assign(handle=np.where(is_mirrored, high, low)), scale=scale, start="handle")
    for start in (low, "handle"):
        trials = load(written, scale=scale, start=start, reverse={"side": "left", "block": 2})
        assert rows(trials) == rows(expected) and trials.step == expected.step
        pd.testing.assert_frame_equal(trials.exclusions(), expected.exclusions())
    assert is_mirrored[9] and f"Start: {low}, {high}" in repr(
        load(written, scale=scale, start=low, reverse={"block": 2})
    )


def test_a_code_for_no_response_is_not_mirrored():
    frame = changed(study().assign(side="left"), [0], rating=-1)
    assert load(frame, reverse={"side": "left"}, missing_values=-1).exclusions()["rating"].isna().all()


def test_rows_that_may_have_been_meant_are_noted():
    frame = study().assign(side=["left", "right"] * 18)
    assert only_note(load(changed(frame, [0], side="Left"), reverse={"side": "left"}), "'Left'")
    assert only_note(load(changed(frame, [0], side=None), reverse={"side": "left"}), "empty on 1 trial")
    assert load(frame.replace("right", None), reverse={"side": "left"}).notes == ()


@pytest.mark.parametrize(
    ("reverse", "phrase"),
    [
        ({"cue": "left"}, "`reverse` can choose from"),
        ({"side": 1}, "(`reverse`)"),
        (True, "`reverse` must pair"),
    ],
)
def test_mistakes_are_named(reverse, phrase):
    assert phrase in refusal(study(), reverse=reverse)


def is_noted(effects, rng, covariate=False):
    frame = study(people=range(len(effects)), trials=12)
    x = rng.uniform(-1, 1, len(frame)) if covariate else np.where(frame["cue"] == "gain", 0.5, -0.5)
    rating = 50 + effects[frame["id"]] * x + rng.normal(0, 10, len(frame))
    trials = load(frame.assign(rating=rating.round().clip(0, 100), x=x), covariates=["x"] * covariate)
    return any("mirrored" in note for note in trials.notes)


@pytest.mark.monte_carlo
@pytest.mark.parametrize("people", [8, 30])
def test_mirrored_groups_are_told_from_effects_that_vary_about_zero(people):
    rng = mc.rng()
    studies = 40
    signs = np.resize([1, -1], people)
    found = np.mean([is_noted(signs * rng.normal(30, 6, people), rng, each % 2) for each in range(studies)])
    mistaken = np.mean([is_noted(rng.normal(0, 25, people), rng) for _ in range(studies)])
    error = np.sqrt(0.05 * 0.95 / studies)
    assert found > 0.95 - 4 * error and mistaken < 0.05 + 4 * error
