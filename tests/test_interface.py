"""A program written against a release keeps working: its names, arguments, flags and columns are all here."""

import json

import pytest

from tests import interface
from tests.support import STORED

RELEASES = {path.stem: json.loads(path.read_text("utf-8")) for path in STORED.glob("interface_*.json")}
pytestmark = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES)


def without_corrected_default(entry):
    """`analyse` once left anchors out unless asked, which gave wrong estimates for people who anchor."""
    return entry | {"default": "None"} if entry["default"] in ("'auto'", "['auto']") else entry


def test_every_call_is_still_taken(released):
    offered = interface.offered_names()
    assert set(released["names"]) <= set(offered)
    for name, before in released["names"].items():
        now = offered[name]
        if name == "analyse":
            now = [without_corrected_default(each) if each["name"] == "anchors" else each for each in now]
        positional = [each for each in before if each["kind"] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional, name
        assert all(each in now for each in before), name
        assert all(each["default"] or each["kind"].startswith("VAR") for each in now if each not in before), (
            name
        )


def test_every_flag_is_still_taken(released):
    offered = interface.offered_flags()
    offered["analyse --anchors"] = without_corrected_default(offered["analyse --anchors"])
    for flag, before in released["flags"].items():
        assert offered[flag] | {"choices": before["choices"]} == before, flag
        assert set(before["choices"]) <= set(offered[flag]["choices"]), flag
    commands = {flag.split()[0] for flag in released["flags"]}
    added = [flag for flag in offered if flag not in released["flags"] and flag.split()[0] in commands]
    assert not [flag for flag in added if offered[flag]["required"]]


@pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
def test_tables_keep_their_columns_in_their_places(released):
    offered = interface.offered_columns()
    for table, before in released["columns"].items():
        assert offered[table][: len(before)] == before, table
