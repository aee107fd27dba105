"""Files that are too large, cut off or foreign."""

import gzip
import zipfile

import numpy as np
import pytest

from pybcdm.trials import limits
from tests.trials.studies import FORMS, csv_file, load, refusal, study

STUDY = study()


@pytest.mark.parametrize("form", FORMS)
def test_too_many_rows(tmp_path, monkeypatch, form):
    path, options = FORMS[form](tmp_path, STUDY)
    monkeypatch.setattr(limits, "MAX_ROWS", 30)
    assert "limit of 30 rows" in refusal(path, **options)


def test_the_row_limit_itself_is_allowed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", len(STUDY))
    assert len(load(STUDY)) == len(load(csv_file(tmp_path, STUDY))) == len(STUDY)
    assert "limit of 36 rows" in refusal(study(trials=7))


@pytest.mark.parametrize("form", FORMS)
def test_too_many_bytes(tmp_path, monkeypatch, form):
    path, options = FORMS[form](tmp_path, STUDY)
    monkeypatch.setattr(limits, "MAX_BYTES", 100)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100)
    assert "MB for this kind of file" in refusal(path, **options)


def test_a_compressed_file_is_measured_unpacked(tmp_path, monkeypatch):
    path = tmp_path / "study.csv.gz"
    path.write_bytes(gzip.compress(b"id,cue,rt,rating\n" + b"1,a,1.5,40\n" * 200_000))
    monkeypatch.setattr(limits, "MAX_BYTES", 1_000_000)
    assert "limit of 1 MB" in refusal(path)


def test_too_many_files(tmp_path, monkeypatch):
    path, options = FORMS["folder"](tmp_path, STUDY)
    monkeypatch.setattr(limits, "MAX_FILES", 2)
    assert "3 files pass the limit of 2" in refusal(path, **options)


@pytest.mark.parametrize("share", [0.01, 0.5, 0.9])
@pytest.mark.parametrize("form", ["gzip", "xlsx", "sav", "zsav", "rds", "rdata", "jspsych-json"])
def test_a_truncated_file_gives_one_line(tmp_path, capfd, form, share):
    path, options = FORMS[form](tmp_path, STUDY)
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    assert path.name in refusal(path, **options)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "content",
    [
        b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
        b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n1 0 obj\n",
        b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(64),
        b"<!doctype html>\n<title>Sign in</title>\n",
        b"[1, 2, 3]",
        b'{"name": "settings"}',
        bytes(512),
        np.random.default_rng(0).bytes(4096),
    ],
    ids=lambda content: repr(content[:8]),
)
def test_a_foreign_file_gives_one_line(tmp_path, content):
    (tmp_path / "study.csv").write_bytes(content)
    assert "study.csv" in refusal(tmp_path / "study.csv")


def test_a_zip_archive_is_not_taken_for_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "study.zip", "w") as archive:
        archive.writestr("study.csv", STUDY.to_csv())
    assert "unpack it" in refusal(tmp_path / "study.zip")
