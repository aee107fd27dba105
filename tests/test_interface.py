"""A program written against a release keeps working: its names, arguments, flags and columns are all here."""

import json
import warnings

import pytest

import pybcdm
from tests import interface
from tests.support import STORED

RELEASES = {path.stem: json.loads(path.read_text("utf-8")) for path in STORED.glob("interface_*.json")}
pytestmark = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES)


@pytest.fixture(scope="module")
def offered_columns():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pybcdm.DataWarning)
        return interface.offered_columns()


@pytest.fixture(scope="module")
def columns_with_rivals():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pybcdm.DataWarning)
        return {name: set(table) for name, table in interface.multilevel_tables().items()}


def without_corrected_default(entry, released):
    """`analyse` of 0.1.0 left anchors out unless asked, which gave wrong estimates for people who anchor."""
    is_corrected = released is RELEASES["interface_0.1.0"] and entry["default"] in ("'auto'", "['auto']")
    return entry | {"default": "None"} if is_corrected else entry


def with_draws_as_given(entry):
    """Left out, `draws` of a multilevel fit is as many as converge. A number means what it did."""
    return entry | {"default": "1000"}


def as_before_the_switch(entry):
    """Left out, `practice` follows `habits`, and so is off unless that is given. No caller names a `**` argument."""
    if entry.get("kind") == "VAR_KEYWORD":
        return entry | {"name": "habits"}
    return entry | {"default": "False"} if entry.get("name", "practice") == "practice" else entry


def test_every_call_is_still_taken(released):
    offered = interface.offered_names()
    assert set(released["names"]) <= set(offered)
    for name, before in released["names"].items():
        now = offered[name]
        if name == "analyse":
            now = [
                without_corrected_default(each, released) if each["name"] == "anchors" else each
                for each in now
            ]
        if name in ("fit", "validate"):
            now = [as_before_the_switch(each) for each in now]
        if name == "multilevel":
            now = [with_draws_as_given(each) if each["name"] == "draws" else each for each in now]
        positional = [each for each in before if each["kind"] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional, name
        assert all(each in now for each in before), name
        assert all(each["default"] or each["kind"].startswith("VAR") for each in now if each not in before), (
            name
        )


def test_every_flag_is_still_taken(released):
    offered = interface.offered_flags()
    offered["analyse --anchors"] = without_corrected_default(offered["analyse --anchors"], released)
    offered["multilevel --draws"] = with_draws_as_given(offered["multilevel --draws"])
    for flag in ("fit --practice", "validate --practice"):
        offered[flag] = as_before_the_switch(offered[flag])
    for flag, before in released["flags"].items():
        assert offered[flag]["required"] <= before["required"], flag
        assert offered[flag] | {name: before[name] for name in ("choices", "required")} == before, flag
        assert set(before["choices"]) <= set(offered[flag]["choices"]), flag
    commands = {flag.split()[0] for flag in released["flags"]}
    added = [flag for flag in offered if flag not in released["flags"] and flag.split()[0] in commands]
    assert not [flag for flag in added if offered[flag]["required"]]


def test_tables_keep_their_columns_in_their_places(released, offered_columns):
    for table, before in released["columns"].items():
        assert offered_columns[table][: len(before)] == before, table


def test_the_rivals_take_no_column_away(released, columns_with_rivals):
    """Tables with a column for each parameter or term have more of them."""
    for table in columns_with_rivals.keys() & released["columns"].keys():
        assert set(released["columns"][table]) <= columns_with_rivals[table], table
