"""Formulas, predictions and new people, where the ids come from several columns or from the paths."""

import numpy as np
import pandas as pd
import pytest

import pybcdm
from tests.population.studies import from_prior
from tests.trials.studies import CASES

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
ROWS = pd.read_csv(CASES / "ids_restart_in_groups.csv")
COLUMNS = {"rating": "rating", "rt": "rt", "scale": (0, 100)}


def crossed(rows=ROWS):
    return pybcdm.load_trials(rows, **COLUMNS, participant=["group", "id"], order="trial")


@pytest.fixture(scope="module")
def study():
    return from_prior(crossed(), "caution ~ group")


def test_new_rows_name_a_person_by_both_columns(study):
    rows = pd.DataFrame({"group": ["control", "patient", "patient"], "id": [2, 2, 9]})
    by_label = rows.assign(participant=["control / 2", "patient / 2", "new"]).drop(columns="id")
    found, expected = (study.predict(each, seed=1)["rt_mean"] for each in (rows, by_label))
    assert found.tolist() == expected.tolist() and found.nunique() == 3


def test_new_people_load_as_the_pilot_did(study):
    assert (
        len(crossed(study.simulate(people=20, seed=1).rename(columns={"order": "trial"})).participants) == 20
    )


@pytest.mark.parametrize(("group", "is_shared"), [("id", True), ("participant", False), ("group:id", False)])
def test_a_grouping_by_the_id_alone_is_noted(group, is_shared):
    found = from_prior(crossed(), f"caution ~ group + (1 | {group})")
    assert any("all the people who share that 'id'" in note for note in found.notes) == is_shared
    assert [each.count for each in found.design.groupings] == [8, 4][: 1 + is_shared]


@pytest.mark.parametrize(
    ("options", "column", "label"),
    [({}, "participant_id", "sub-02"), ({"from_path": "sub-{id}_*"}, "id", "02")],
)
def test_ids_from_the_paths_go_by_their_name(options, column, label):
    trials = pybcdm.load_trials(CASES / "bids", **COLUMNS | {"rt": "response_time"}, **options)
    found = from_prior(trials, f"caution ~ (1 | {column})")
    assert "a ~ (1 | participant)" in " ".join(found.formulas).replace("1 + (", "(")
    own, named, new = (
        found.predict(rows, seed=1)["rt_mean"].item()
        for rows in ({"participant": [trials.participants[1]]}, {column: [label]}, {column: ["new"]})
    )
    assert own == named and not np.isclose(own, new)
