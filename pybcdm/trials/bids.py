"""The Brain Imaging Data Structure (BIDS): which files hold trials, whose they are, and when they were recorded.

A file's name is a chain of entities, `sub-<label>[_ses-<label>]_task-<label>[_<key>-<label>...][_run-<index>]`,
and a suffix. See https://bids-specification.readthedocs.io.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from pybcdm.errors import DataError
from pybcdm.trials.cells import as_text
from pybcdm.trials.options import SESSION, Reading
from pybcdm.trials.readers.formats import read_file

PARTICIPANT_ID = "participant_id"
ONSET = "onset"
RUN = "run"
MISSING = "n/a"
PARTICIPANTS_FILE = "participants.tsv"

_LABEL = "[0-9a-zA-Z+]+"
_NAME = re.compile(rf"(sub-{_LABEL}(?:_[a-z]+-{_LABEL})*)_(?:events|beh)\.tsv(?:\.gz)?")
_ACQUIRED = "acq_time"


def event_files(folder: Path) -> list[Path]:
    """Those of a study's root, or of one subject. `derivatives` and `sourcedata` hold copies, and are left."""
    subjects = [folder] if folder.name.startswith("sub-") else folder.glob("sub-*")
    return [file for each in subjects for file in each.rglob("sub-*.tsv*") if _NAME.fullmatch(file.name)]


def entities(path: Path) -> dict[str, str]:
    """By the names of the columns that they become. Empty for a file that is not named as BIDS asks."""
    if not (found := _NAME.fullmatch(path.name)):
        return {}
    pairs = _pairs(found[1])
    columns = {PARTICIPANT_ID: f"sub-{pairs.pop('sub')}"}
    for key, label in pairs.items():
        is_index = key == RUN and label.isdigit()
        columns[SESSION if key == "ses" else key] = str(int(label)) if is_index else label
    return columns


def root_of(path: Path) -> Path:
    """The folder above the subject's; or the file's own, where the files were gathered in one."""
    return (_subject_folder(path) or path).parent


def recording_times(paths: Sequence[Path]) -> list[list[str | None]]:
    """For one subject's files: each one's time by scans.tsv, and its session's by sessions.tsv."""
    subject = _subject_folder(paths[0])
    if subject is None:
        return []
    scans = {
        _recording(Path(name).name): time
        for listing in [*subject.glob("sub-*_scans.tsv"), *subject.glob("ses-*/sub-*_scans.tsv")]
        for name, time in _times(listing, "filename").items()
    }
    sessions = _times(subject / f"{subject.name}_sessions.tsv", "session_id")
    return [
        [scans.get(_recording(path.name)) for path in paths],
        [sessions.get(f"ses-{_pairs(path.name).get('ses')}") for path in paths],
    ]


def _pairs(name: str) -> dict[str, str]:
    return dict(re.findall(rf"(?:^|_)([a-z]+)-({_LABEL})", name))


def _recording(name: str) -> tuple[str | None, ...]:
    """What an events file has in common with its recording, which may also name an echo or a part."""
    pairs = _pairs(name)
    return tuple(pairs.get(key) for key in ("ses", "task", "acq", "dir", "run"))


def _subject_folder(path: Path) -> Path | None:
    subject = path.name.partition("_")[0]
    return next((folder for folder in path.parents if folder.name == subject), None)


def _times(path: Path, key: str) -> dict[str, str]:
    """These files are optional, and without them the order is told from the names."""
    try:
        cells = read_file(path, path.name, Reading({}, optional=(key, _ACQUIRED))).cells
    except DataError:
        return {}
    pairs = zip(map(as_text, cells.get(key, ())), map(as_text, cells.get(_ACQUIRED, ())), strict=False)
    return {name: time for name, time in pairs if time not in ("", MISSING)}
