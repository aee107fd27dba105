"""R's `update` changes what it is told to, and keeps the rest."""

import pytest

import pybcdm
from pybcdm.models.registry import get_model
from pybcdm.population.updating import for_model, updated
from tests.population.studies import frame_of, request_for

GIVEN = ["direction ~ cue + (1 | word)", "caution ~ 0 + group + (1 | participant)"]


@pytest.fixture(scope="module")
def update():
    request = request_for(frame_of(4, 3), GIVEN)
    completed = request.log_likelihood.design.formulas
    return lambda *changes: updated(GIVEN, changes, completed, request.trials, get_model("hcdm"))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("~ . + age", "direction ~ cue + age + (1 | word)"),
        (". ~ . - cue", "direction ~ 1 + (1 | word)"),
        ("phi ~ . * group - (1 | word)", "phi ~ cue + group + cue:group"),
        ("direction ~ size", "direction ~ size"),
        (
            "direction ~ . + (1 | participant:cue)",
            "direction ~ cue + (1 + cue | participant) + (1 | word) + (1 | participant:cue)",
        ),
        ("~ . - (cue | participant) + (1 | participant)", "direction ~ cue + (1 | word) + (1 | participant)"),
        ("~ . - (cue | participant)", "direction ~ cue + (0 | participant) + (1 | word)"),
    ],
)
def test_a_dot_stands_for_the_earlier_formula(update, change, expected):
    assert update(change) == [expected, GIVEN[1]]


def test_changes_follow_each_other(update):
    found = update("a ~ . + score", "ter ~ cue", "ter ~ . + size")
    assert found[1:] == ["a ~ 0 + group + score + (1 | participant)", "ter ~ cue + size"]


@pytest.mark.parametrize(
    ("change", "message"),
    [("speed ~ . + size", "Write it out"), ("~ . - (1 | participant)", r"only \(1 \+ cue \| participant\)")],
)
def test_a_change_that_would_do_nothing_is_refused(update, change, message):
    with pytest.raises(pybcdm.InputError, match=message):
        update(change)


def test_another_model_takes_what_it_can():
    with pytest.warns(pybcdm.DataWarning, match="'z1 ~ cue' and the prior of z2: the BDDM"):
        found = for_model(
            ["phi ~ cue", "z1 ~ cue", "a ~ group"], ["z2", "a"], *map(get_model, ("hcdm", "bddm"))
        )
    assert found == (["direction ~ cue", "a ~ group"], ["a"])
