import json
import warnings

import pytest

from pybcdm.errors import DataError, DataWarning
from pybcdm.r_bridge import calls


def reply_of(operation, monkeypatch):
    monkeypatch.setitem(calls.OPERATIONS, "trial", operation)
    request = bytearray(json.dumps({"type": "list", "names": [], "items": []}).encode())
    return json.loads(calls.call("trial", [request], print)[0])


@pytest.mark.parametrize(
    ("error", "classes", "words"),
    [
        (
            DataError("Use `load_trials`, not None."),
            ["bcdm_data_error", "bcdm_input_error"],
            "`bcdm_trials()`, not NULL.",
        ),
        (PermissionError("denied"), [], "could not be read or written"),
        (MemoryError(), [], "Lower `draws`"),
        (KeyError("x"), ["bcdm_internal_error"], "KeyError"),
    ],
)
def test_an_error_comes_back_as_one_line(error, classes, words, monkeypatch):
    def fail():
        raise error

    reply = reply_of(fail, monkeypatch)
    assert (reply["status"], reply["classes"]) == ("failed", classes)
    assert words in reply["message"]
    assert "\n" not in reply["message"]


def test_each_warning_for_users_comes_back_once(monkeypatch):
    def warn():
        for category in (DataWarning, DataWarning, FutureWarning):
            warnings.warn(f"{category.__name__}: try `method` 'auto' or 'mcmc'.", category, stacklevel=1)

    expected = {"message": 'DataWarning: try `method = "auto"` or `"mcmc"`.', "about_data": True}
    assert reply_of(warn, monkeypatch)["warnings"] == [expected]


def test_an_interrupt_inside_compiled_code_is_no_error(monkeypatch):
    def stop():
        raise SystemError from KeyboardInterrupt()

    assert reply_of(stop, monkeypatch)["status"] == "interrupted"
