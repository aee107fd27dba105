"""On Windows, OneDrive and virus scanners hold a file for a moment. Nothing that we write may be lost to that."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import pybcdm
from pybcdm import files
from pybcdm.report.destination import results_folder
from tests.population.studies import frame_of, trials_of

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")


@pytest.fixture
def lock(monkeypatch):
    """Each move is refused that many times. Returns how often each was tried."""
    monkeypatch.setattr(files, "LOCK_WAITS", (0,) * len(files.LOCK_WAITS))
    tries = Counter()

    def hold(times):
        for name in ("replace", "rename"):

            def refusing(source, target, move=getattr(Path, name)):  # noqa: B008
                tries[source, target] += 1
                if tries[source, target] <= times:
                    raise PermissionError(13, "The file is being used by another process")
                return move(source, target)

            monkeypatch.setattr(Path, name, refusing)
        return tries

    return hold


def test_a_save_waits_for_a_brief_lock(small_fit, lock, tmp_path):
    (tmp_path / "fit").write_text("earlier")
    tries = lock(3)
    small_fit.save(tmp_path / "fit")
    np.testing.assert_array_equal(pybcdm.load(tmp_path / "fit").values, small_fit.values)
    assert list(tries.values()) == [4]
    assert [path.name for path in tmp_path.iterdir()] == ["fit"]


def test_a_lasting_lock_fails_the_save_and_leaves_the_earlier_file(small_fit, lock, tmp_path):
    (tmp_path / "fit").write_text("earlier")
    lock(99)
    with pytest.raises(PermissionError, match="another process"):
        small_fit.save(tmp_path / "fit")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    "replacing", [files.atomic_folder, lambda path: results_folder(path, ["a.csv"], True)]
)
def test_a_folder_of_results_waits_too(replacing, lock, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "a.csv").write_text("old")
    lock(3)
    with replacing(tmp_path / "out") as draft:
        (draft / "a.csv").write_text("new")
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["new"]


def run_with_checkpoints(folder):
    options = {"chains": 1, "draws": 20, "max_draws": 20, "anchors": None}
    return pybcdm.multilevel(trials_of(frame_of(3, 4)), "hcdm", checkpoints=folder, **options)


def test_a_checkpoint_waits_for_a_brief_lock(lock, tmp_path):
    lock(3)
    run_with_checkpoints(tmp_path)
    (path,) = tmp_path.iterdir()
    assert path.name.endswith("-chain1.npz")


def test_a_lasting_lock_costs_a_checkpoint_and_not_the_run(lock, tmp_path):
    lock(99)
    with pytest.warns(RuntimeWarning, match="The run goes on"):
        study = run_with_checkpoints(tmp_path)
    assert len(study.draws()) == 20
