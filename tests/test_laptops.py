"""What Windows and Macs do differently, as far as it can be staged here."""

import contextlib
import importlib
import io
import os
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

import pytest

import pybcdm
from pybcdm import cli, files, native
from pybcdm.report.destination import results_folder
from pybcdm.training.run import _names_in
from tests.trials.studies import load, study

NAMES = ("a.csv", "b.csv", "c.csv")


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def write(folder, text, names=NAMES):
    for name in names:
        (folder / name).write_text(text)


def open_in_excel(monkeypatch, held):
    monkeypatch.setattr(files, "LOCK_WAITS", (0, 0))
    replace = Path.replace

    def refusing(source, target):
        if held in (source, target):
            raise PermissionError(13, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)


def test_an_open_file_is_noticed_before_the_work(tmp_path, monkeypatch):
    write(tmp_path, "old")
    open_in_excel(monkeypatch, tmp_path / "b.csv")
    with (
        pytest.raises(pybcdm.InputError, match=r"b\.csv cannot be replaced"),
        results_folder(tmp_path, NAMES, True),
    ):
        pytest.fail("the work began")
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize("held", NAMES)
def test_a_file_opened_meanwhile_neither_mixes_nor_loses_results(tmp_path, monkeypatch, held):
    write(tmp_path, "old")
    with pytest.raises(pybcdm.InputError) as caught, results_folder(tmp_path, NAMES, True) as draft:
        write(draft, "new", NAMES[:2])
        open_in_excel(monkeypatch, tmp_path / held)
    assert contents(tmp_path) == dict.fromkeys(NAMES, "old")
    assert contents(draft) == dict.fromkeys(NAMES[:2], "new")
    assert str(draft) in str(caught.value)


def test_the_draft_folder_has_the_usual_rights(tmp_path):
    (tmp_path / "usual").mkdir()
    with results_folder(tmp_path, NAMES, False) as draft:
        assert draft.stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_fit_leaves_the_start_method_free():
    code = """
import multiprocessing, numba, pybcdm
from tests.trials.studies import load, study
print(pybcdm.fit(load(study(trials=12)), "hcdm", draws=20))
multiprocessing.set_start_method("spawn")
numba.threading_layer()
"""
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, cwd=Path(__file__).parents[1], env=environment
    )
    assert b"to pi (high end)" in done.stdout
    assert b"Threading layer is not initialized" in done.stderr.splitlines()[-1]


def test_a_label_beyond_the_code_page_still_prints():
    trials, output = (
        load(study(conditions=("喜", "café"))),
        io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True),
    )
    with contextlib.redirect_stdout(output):
        print(trials)
    assert b"'caf\xe9', '\\u559c'" in output.buffer.getvalue()


def test_advice_can_be_typed_into_cmd():
    advice = cli._with_flags(
        "set `rt_unit` to 'ms', or `method` 'auto' or 'mcmc'", Namespace(rt_unit="s", method="")
    )
    assert advice == 'set --rt-unit to "ms", or --method "auto" or "mcmc"'


def test_what_finder_leaves_does_not_count(tmp_path):
    write(tmp_path, "", (".DS_Store", "._manifest.json", "Thumbs.db", "notes.txt"))
    assert _names_in(tmp_path) == {"notes.txt"}


def test_a_missing_runtime_is_named_on_windows(monkeypatch):
    def fail(name):
        raise ImportError("DLL load failed")

    monkeypatch.setattr(importlib, "import_module", fail)
    with pytest.raises(ImportError, match=r"Visual C\+\+ runtime"):
        native.load_libraries("win32")
