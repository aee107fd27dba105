"""A small study, the forms in which labs save it, and what the tests ask of loaded trials."""

import gzip
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadr
import pyreadstat
import pytest

from pybcdm.errors import DataError, DataWarning
from pybcdm.trials import load_trials

OPTIONS = {"rating": "rating", "rt": "rt", "participant": "id", "condition": "cue", "scale": (0, 100)}
SLIDER = "html-slider-response"


def study(people=(1, 2, 3), conditions=("gain", "loss"), trials=6, seed=0):
    """Trials that earn no note. RTs are whole milliseconds, so that every form holds them exactly."""
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        [(person, cue) for person in people for cue in conditions for _ in range(trials)],
        columns=["id", "cue"],
    )
    frame["rt"] = np.round(500 + random.exponential(800, len(frame))) / 1000
    frame["rating"] = random.integers(1, 100, len(frame)).astype(float)
    return frame


def changed(frame, rows, **cells):
    """A copy with these cells in these rows, whatever their type."""
    frame = frame.astype(dict.fromkeys(cells, object))
    for column, value in cells.items():
        frame.loc[rows, column] = value
    return frame


def load(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", DataWarning)
        return load_trials(source, **{**OPTIONS, **options})


def refusal(source, **options):
    """The message with which the data are refused, which must be one line."""
    with pytest.raises(DataError) as caught:
        load(source, **options)
    assert len(str(caught.value).splitlines()) == 1
    return str(caught.value)


def only_note(trials, phrase):
    (note,) = [note for note in trials.notes if phrase in note]
    return note


def rows(trials):
    return list(trials.to_frame().itertuples(index=False, name=None))


def sorted_rows(frame):
    """What `rows` must give for a clean study, worked out without the loader."""
    return sorted(frame[["id", "cue", "rt", "rating"]].itertuples(index=False, name=None))


def reasons(trials):
    return trials.exclusions()["reason"].value_counts().to_dict()


def write(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def csv_file(folder, frame, name="study.csv"):
    return write(folder / name, frame.to_csv(index=False, lineterminator="\n"))


def jspsych_records(frame):
    """Slider trials in milliseconds, among instructions, a survey, button presses and fixations."""
    records = [
        {"trial_type": "instructions", "rt": 9000.5, "view_history": [{"page_index": 0}]},
        {"trial_type": "survey-text", "rt": 8000, "response": {"Q0": 'a "good", long\nday'}},
        {"trial_type": "html-button-response", "rt": 700, "response": 1},
    ]
    for person, cue, rt, rating in frame.itertuples(index=False):
        slider = {"trial_type": SLIDER, "stimulus": '<p class="a">How, now?</p>', "id": person, "cue": cue}
        records.append({"trial_type": "html-keyboard-response", "rt": None, "response": None})
        records.append({**slider, "rt": round(rt * 1000), "response": rating})
    return records


JSPSYCH = {"rating": "response", "rt_unit": "ms", "where": {"trial_type": SLIDER}}


def _jspsych_csv(folder, frame):
    records = [
        {key: value if isinstance(value, str) else json.dumps(value) for key, value in record.items()}
        for record in jspsych_records(frame)
    ]
    return write(folder / "raw.csv", pd.DataFrame(records).to_csv(index=False, quoting=1)), JSPSYCH


def _jspsych_json(folder, frame):
    return write(folder / "raw.json", json.dumps(jspsych_records(frame), indent=1)), JSPSYCH


def _json_lines(folder, frame):
    return write(folder / "raw.txt", "\n".join(map(json.dumps, jspsych_records(frame)))), JSPSYCH


def _psychopy(folder, frame):
    """Each slider row is followed by two of other routines, and every line ends in a comma."""
    others = [f"routine_{i}.started" for i in range(120)]
    lines = [",".join(["cue", *others, "slider.response", "slider.rt", "id", ""])]
    for person, cue, rt, rating in frame.itertuples(index=False):
        lines.append(f"{cue},{',' * 120}{rating},{rt},{person},")
        lines += [f",{'12.5,' * 120},,{person},"] * 2
    path = write(folder / "psychopy.csv", "\r\n".join(lines) + "\r\n", "utf-8-sig")
    return path, {"rating": "slider.response", "rt": "slider.rt"}


def _write_table(folder, frame):
    text = frame.set_axis([str(i + 1) for i in range(len(frame))]).to_csv(
        sep=" ", index_label=False, quoting=2
    )
    return write(folder / "table.txt", text), {}


def _file_a_person(folder, frame):
    for i, (person, own) in enumerate(frame.groupby("id")):
        own = own.drop(columns="id").assign(**{f"extra_{i}": "x"})
        csv_file(folder, own.iloc[:, :: (-1) ** i], f"{person}.csv")
    return folder, {"participant": None}


def _saved(name, save):
    def form(folder, frame):
        save(frame, str(folder / name))
        return folder / name, {}

    return form


def _gzipped(folder, frame):
    path = folder / "study.csv.gz"
    path.write_bytes(gzip.compress(frame.to_csv(index=False).encode()))
    return path, {}


# Name → a function that writes a study into a folder, and gives its path and the options that it needs.
FORMS = {
    "csv": lambda folder, frame: (csv_file(folder, frame), {}),
    "gzip": _gzipped,
    "write.table": _write_table,
    "xlsx": _saved("study.xlsx", lambda frame, path: frame.to_excel(path, index=False)),
    "sav": _saved("study.sav", pyreadstat.write_sav),
    "zsav": _saved("study.zsav", lambda frame, path: pyreadstat.write_sav(frame, path, compress=True)),
    "rds": _saved("study.rds", lambda frame, path: pyreadr.write_rds(path, frame, compress="gzip")),
    "rdata": _saved("study.RData", lambda frame, path: pyreadr.write_rdata(path, frame)),
    "jspsych-csv": _jspsych_csv,
    "jspsych-json": _jspsych_json,
    "json-lines": _json_lines,
    "psychopy": _psychopy,
    "folder": _file_a_person,
}


CASES = Path(__file__).parent / "cases"


def session(frame):
    """A study with each person's trials numbered down the rows, in which the conditions alternate."""
    frame = frame.iloc[np.lexsort([frame.groupby(["id", "cue"]).cumcount(), frame["id"].factorize()[0]])]
    return frame.assign(trial=frame.groupby("id").cumcount() + 1).reset_index(drop=True)


def as_done(trials):
    """Each person's ratings, in the order that the loader gave them."""
    frame = trials.to_frame().sort_values("order", kind="stable")
    return {person: own["rating"].tolist() for person, own in frame.groupby("participant")}


def ratings_by(frame, people="id"):
    return {person: own["rating"].tolist() for person, own in frame.groupby(people)}


def saved(folder, name, frame):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.to_csv(path, index=False, sep="\t" if name.endswith(".tsv") else ",")
    return path
