"""Any form of a study loads to the same trials, and every row is accounted for."""

import gzip
import math
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.trials.studies import FORMS, csv_file, load, rows, sorted_rows, study, write


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=[HealthCheck.too_slow],
    )


def some(*labels):
    return st.lists(st.sampled_from(labels), min_size=1, max_size=3, unique=True)


@st.composite
def studies(draw):
    people = draw(some(1, 2, 10, 300) | some("7", "07", "s1", "Zoë").map(lambda ids: ["007", *ids]))
    conditions = draw(
        some(-2, 0, 4) | some(-0.5, 0.25, 1.0) | some("NA", "None", "très bien", "a;b", "O'Neil")
    )
    frame = study(people, conditions, draw(st.integers(2, 4)), draw(st.integers(0, 999)))
    frame["rating"] /= draw(st.sampled_from([1, 8]))
    return frame.sample(frac=1, random_state=draw(st.integers(0, 9)))


@pytest.mark.parametrize("form", FORMS)
@seeded(8)
@given(frame=studies())
def test_every_form_gives_the_same_trials(form, frame):
    with tempfile.TemporaryDirectory() as folder:
        path, options = FORMS[form](Path(folder), frame)
        trials = load(path, **options)
    assert rows(trials) == sorted_rows(frame)
    assert trials.step == load(frame).step


@seeded(150)
@given(
    frame=studies(),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Mood study, wave 2; rating and rt"], ["# exported", ""]]),
    respell=st.sampled_from([str, str.upper, " {} ".format]),
    missing=st.sampled_from(["NA", "NaN", "null", "None", ""]),
    flags=st.fixed_dictionaries(dict.fromkeys(["row names", "gaps", "gzip", "last end"], st.booleans())),
)
def test_every_dialect_of_text_gives_the_same_trials(
    frame, marks, encoding, line_end, title, respell, missing, flags
):
    saved = pd.concat([frame, frame.head(1).assign(rating=math.nan)], ignore_index=True)
    lines = (
        saved.rename(columns=respell)
        .to_csv(
            sep=marks[0],
            decimal=marks[1],
            na_rep=missing or ("NA" if marks[0] == " " else ""),
            index=flags["row names"],
            index_label=False,
        )
        .splitlines()
    )
    if flags["gaps"]:
        lines[2:2] = ["", marks[0] * 3]
    content = (line_end.join(title + lines) + line_end * flags["last end"]).encode(encoding)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.txt"
        path.write_bytes(gzip.compress(content) if flags["gzip"] else content)
        trials = load(path)
    assert rows(trials) == sorted_rows(frame)
    assert trials.exclusions()["reason"].tolist() == ["no rating"]


MESSY_ROW = st.tuples(
    st.sampled_from([1, 2, 4, None]),
    st.sampled_from(["gain", "loss", None]),
    st.sampled_from([-1, 0, 0.05, 0.1, 1.5, 15, 15.001, math.inf, None]),
    st.sampled_from([0, 37, 100, -999, None]),
    st.sampled_from(["main", "main", "practice"]),
)


@seeded(60)
@given(messy=st.lists(MESSY_ROW, max_size=15), max_loss=st.sampled_from([None, 0, 0.1]), saved=st.booleans())
def test_kept_plus_excluded_is_what_was_read(messy, max_loss, saved):
    records = [(*row, "main") for row in study().itertuples(index=False)] + messy
    frame = pd.DataFrame(records, columns=["id", "cue", "rt", "rating", "block"])
    with tempfile.TemporaryDirectory() as folder:
        source = csv_file(Path(folder), frame) if saved else frame
        trials = load(source, where={"block": "main"}, missing_values=-999, max_loss=max_loss)

    complete = frame.notna().all(axis=1) & (frame.block == "main") & (frame.rating != -999)
    complete &= frame.rt != math.inf
    keep = complete & frame.rt.between(0.1, 15)
    if max_loss is not None:
        lost = (~keep[complete]).groupby(frame.id).mean()
        keep &= ~frame.id.isin(lost.index[lost > max_loss])
    excluded = trials.exclusions()
    assert len(trials) + len(excluded) == trials.rows_read == len(frame)
    assert rows(trials) == sorted_rows(frame[keep])
    assert excluded["row"].tolist() == (frame.index[~keep] + (2 if saved else 1)).tolist()
    assert excluded["reason"].notna().all()


@seeded(40)
@given(frame=studies(), share=st.floats(0.3, 1))
def test_text_cut_at_a_line_end_gives_the_rows_before_it(frame, share):
    lines = frame.to_csv(index=False).splitlines()
    count = math.ceil(share * len(frame))
    with tempfile.TemporaryDirectory() as folder:
        trials = load(write(Path(folder) / "part.csv", "\n".join(lines[: count + 1])))
    assert sorted(zip(trials.rt, trials.rating, strict=True)) == sorted(
        zip(frame.rt[:count], frame.rating[:count], strict=True)
    )
