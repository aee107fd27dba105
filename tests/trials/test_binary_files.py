"""The files of Excel, SPSS and R."""

import shutil
import subprocess

import pandas as pd
import pyreadstat
import pytest

from tests.trials.studies import CASES, FORMS, changed, load, reasons, refusal, rows, sorted_rows, study

R_FILES = """
d <- data.frame(id = c("007", "7", "NA", NA), rt = c(1.25, 0.875, 2, 3), rating = c(37L, 61L, 12L, 5L),
                cue = factor(c("low", "high", "low", "low"), levels = c("low", "mid", "high")))
pilot <- d[1, ]; seeds <- 1:3
for (kind in c("gzip", "bzip2", "xz")) saveRDS(d, paste0(kind, ".rds"), compress = kind)
saveRDS(d, "ascii.rds", ascii = TRUE)
save(seeds, d, file = "one.RData")
save(pilot, d, seeds, file = "two.RData")
save(seeds, file = "none.RData")
saveRDS(list(d, pilot), "list.rds")
saveRDS(cbind(rt = 9, d), "twice.rds")
odd <- list(
  z = scale(d$rt), block = as.factor(c(1L, 2L, 1L, 2L)), paths = I(as.list(1:4)), pairs = matrix(1:8, 4),
  inner = data.frame(a = 1:4), at = as.POSIXlt("2025-03-01") + 1:4, root = 1i + 1:4, bytes = rep("\\xe9", 4),
  model = I(rep(list(lm(rt ~ rating, d)), 4)), group = I(as.list(1:4)), site = structure(1:4, class = "units")
)
with_columns <- function(columns) structure(c(columns, d), class = "data.frame", row.names = c(NA, -4L))
for (name in names(odd)) saveRDS(with_columns(odd[name]), paste0("unused_", name, ".rds"))
saveRDS(with_columns(list(x = factor(1:4), x = 4:1)), "unused_twins.rds")
d <- with_columns(c(odd, list(
  day = as.Date("2025-03-01") + 0:3, ok = c(TRUE, NA, FALSE, TRUE), n = c(NA, 2L, 3L, 4L),
  wait = as.difftime(1:4, units = "mins"), town = iconv(c("caf\\u00e9", "b", NA, "d"), "UTF-8", "latin1")
)))
save(pilot, d, file = "odd.RData")
"""
R_ROWS = [("007", "low", 1.25, 37.0), ("7", "high", 0.875, 61.0), ("NA", "low", 2.0, 12.0)]


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    folder = tmp_path_factory.mktemp("r")
    (folder / "make.R").write_text(R_FILES)
    subprocess.run(["Rscript", "--vanilla", "make.R"], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("name", ["gzip.rds", "bzip2.rds", "xz.rds", "one.RData"])
def test_files_that_r_wrote(from_r, name):
    trials = load(from_r / name)
    assert rows(trials) == R_ROWS
    assert trials.conditions.tolist() == ["low", "high"]
    assert reasons(trials) == {"no participant": 1}


def test_an_unused_column_stops_nothing(from_r):
    paths = sorted(from_r.glob("unused_*.rds"))
    assert len(paths) == 12
    for path in paths:
        trials = load(path)
        assert (rows(trials), trials.conditions.tolist()) == (R_ROWS, ["low", "high"]), path.name
    trials = load(CASES / "as_factor_of_integers.rds", condition="block")
    assert (len(trials), len(trials.participants), trials.conditions.tolist()) == (24, 4, ["1", "2"])


def test_columns_beside_an_odd_one_keep_their_meaning(from_r):
    options = {"object_name": "d", "covariates": ["z", "day", "ok", "n", "wait", "town"]}
    frame = load(from_r / "odd.RData", **options).to_frame()
    rt = pd.Series([1.25, 0.875, 2, 3])
    assert frame["z"].tolist() == pytest.approx(((rt - rt.mean()) / rt.std())[:3].tolist())
    assert frame["day"].tolist() == pd.date_range("2025-03-01", periods=3).tolist()
    found = frame[["ok", "n", "wait", "town"]].astype(object).fillna("-").to_numpy().tolist()
    assert found == [[True, "-", 60, "café"], ["-", 2, 120, "b"], [False, 3, 180, "-"]]
    assert "choose one with `object_name`" in refusal(from_r / "odd.RData")
    assert "is a matrix" in refusal(from_r / "odd.RData", object_name="d", covariates="pairs")


def test_one_of_several_data_frames_must_be_named(from_r):
    path = from_r / "two.RData"
    assert "('pilot', 'd'); choose one with `object_name`" in refusal(path)
    assert rows(load(path, object_name="d")) == R_ROWS
    assert rows(load(path, object_name="pilot")) == R_ROWS[:1]
    assert "it has 'pilot', 'd'" in refusal(path, object_name="main")


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("none.RData", "no data frame"),
        ("list.rds", "no data frame"),
        ("twice.rds", "are all called 'rt'"),
        ("ascii.rds", "ascii = TRUE"),
    ],
)
def test_r_files_that_cannot_be_read_say_what_to_do(from_r, name, phrase):
    assert phrase in refusal(from_r / name)


def test_spss_keeps_its_codes_and_its_missing_values(tmp_path):
    frame = study(conditions=[1, 2])
    frame.loc[0, "rating"] = -99
    pyreadstat.write_sav(
        frame,
        str(tmp_path / "study.sav"),
        missing_ranges={"rating": [-99]},
        variable_value_labels={"cue": {1: "gain", 2: "loss"}, "rating": {50: "neutral"}},
    )
    trials = load(tmp_path / "study.sav")
    assert rows(trials) == sorted_rows(frame[1:])
    assert reasons(trials) == {"no rating": 1}


@pytest.mark.parametrize("form", ["sav", "rds", "xlsx"])
def test_a_misspelt_column_is_met_with_the_nearest(tmp_path, form):
    path, _ = FORMS[form](tmp_path, study())
    assert "did you mean 'rating'?" in refusal(path, rating="ratng")
    assert "its columns are 'id', 'cue'" in refusal(
        path, rating="x", rt="y", participant=None, condition=None
    )


def workbook(path, startrow=0, **sheets):
    with pd.ExcelWriter(path) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=startrow)
            if startrow:
                writer.sheets[name]["A1"] = "Mood study"
    return path


def test_the_sheet_and_header_with_the_trials_are_found(tmp_path):
    frame = changed(study(), [0], rating="NA")
    trials = load(workbook(tmp_path / "a.xlsx", 2, about=pd.DataFrame({"id": [1]}), data=frame))
    assert rows(trials) == sorted_rows(frame[1:])
    assert trials.exclusions()["row"].tolist() == [4]


def test_one_of_several_sheets_must_be_named(tmp_path):
    path = workbook(tmp_path / "a.xlsx", pilot=study(seed=1), main=study())
    assert "`sheet`" in refusal(path)
    assert rows(load(path, sheet="Main")) == rows(load(path, sheet=2)) == sorted_rows(study())
    assert "it has 'pilot', 'main'" in refusal(path, sheet=3)


def test_a_rating_that_excel_turned_into_a_date_is_refused(tmp_path):
    frame = changed(study(), [3], rating=pd.Timestamp("2024-05-01"))
    assert "row 5" in refusal(workbook(tmp_path / "a.xlsx", data=frame))
