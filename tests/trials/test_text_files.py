"""Delimited text: layouts, encodings, numbers and labels."""

import bz2
import lzma

import pytest

from tests.trials.studies import (
    changed,
    csv_file,
    load,
    only_note,
    reasons,
    refusal,
    rows,
    sorted_rows,
    study,
    write,
)

TWO = [(1, "a", 1.25, 37.0), (2, "b", 0.875, 61.0)]


@pytest.fixture
def text(tmp_path):
    return lambda content, encoding="utf-8": write(tmp_path / "study.csv", content, encoding)


@pytest.mark.parametrize(
    "content",
    [
        "id,cue,rt,rating\n1,a,1.25,37,\n2,b,0.875,61,\n",
        '"","id","cue","rt","rating"\n"1",1,"a",1.25,37\n"2",2,"b",0.875,61\n',
        "sep=;\nid;cue;rt;rating\n1;a;1,25;37\n2;b;0,875;61\n",
        " id  cue     rt  rating\n  1    a   1.25      37\n  2    b  0.875      61\n",
        'id, cue, rt, rating\n1, "a", 1.25 , 37\n2, b , .875, +61\n',
        "id,cue,rt,rating\n1,a,125e-2,3.7E1\n2,b,0.875,61.\n",
        'id,cue,rt,rating,remark\n1,a,1.25,37,"two\nlines"\n2,b,0.875,61,\n',
        'id,cue,rt,rating,remark\n1,a,1.25,37,5" screen\n2,b,0.875,61,\n',
        '"id" "cue" "remark" "rt" "rating"\n"1" 1 "a" "a \\"b\\" c" 1.25 37\n"2" 2 "b" "" 0.875 61\n',
        f"id,cue,rt,rating,image\n1,a,1.25,37,{'A' * 200_000}\n2,b,0.875,61,\n",
    ],
    ids=lambda content: content[:45],
)
def test_layouts(text, content):
    assert rows(load(text(content))) == TWO


@pytest.mark.parametrize("compress", [bz2.compress, lzma.compress])
def test_compression_is_told_from_the_content(tmp_path, compress):
    path = csv_file(tmp_path, study())
    path.write_bytes(compress(path.read_bytes()))
    assert rows(load(path)) == sorted_rows(study())


def test_an_unusual_delimiter_can_be_given(text):
    assert rows(load(text("id:cue:rt:rating\n1:a:1.25:37\n2:b:0.875:61\n"), delimiter=":")) == TWO


def test_rows_are_numbered_as_an_editor_shows_them(text):
    trials = load(text('Title\nid,cue,rt,rating,x\n\n1,a,1.25,37,"two\nlines"\n2,b,99,61,\n'))
    assert trials.exclusions()[["file", "row"]].to_numpy().tolist() == [["study.csv", 6]]


def test_joined_files_lose_only_their_repeated_header(text):
    trials = load(text("id,cue,rt,rating\n1,a,1.25,37\n\ufeffid,cue,rt,rating\n2,b,0.875,61\n"))
    assert rows(trials) == TWO
    assert reasons(trials) == {"repeated header": 1}


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        ("id,cue,rt,rating\n1,a,1.25,37\n2,b,0,875,61\n", "Row 3 of study.csv has 5 cells"),
        ("id,cue,rt,rating\n1,a,1,25,37\n1,b,0,875,61\n", "decimal commas"),
        ("id cue rt rating\n1 a 1.25 37\n2 0.875 61\n", "Row 3 of study.csv has 3 cells"),
        ('id,cue,rt,rating\n1,"a,1.25,37\n2,b,0.875,61\n', "quotation mark in row 2"),
        ("id,cue,rt,rating\n1,a,1.25,37\n2,b,0.8", "cut off"),
        ("id,cue,rt,rt,rating\n1,a,1.25,2,37\n", "Columns 3, 4"),
        ("id,cue,rt,rating\n", "no rows"),
        ("\n \n", "empty"),
    ],
)
def test_rows_that_do_not_line_up_are_refused(text, content, phrase):
    assert phrase in refusal(text(content))


def test_unquoted_decimal_commas_do_not_pass_for_row_names(text):
    """With trial numbers in front, each row has one cell too many and a first cell of its own."""
    path = text("trial,rt,rating\n1,1,25,37\n2,2,5,61\n3,1,7,48\n")
    assert "decimal commas" in refusal(path, participant=None, condition=None)


def test_row_names_before_whole_numbers_are_quoted_or_confirmed(text):
    quoted = text('"id","cue","rt","rating"\n"1",1,"a",1250,37\n"2",2,"b",875,61\n')
    assert rows(load(quoted, rt_unit="ms")) == TWO
    bare = text("id,cue,rt,rating\n1,1,a,1250,37\n2,2,b,875,61\n")
    assert rows(load(bare, rt_unit="ms", decimal=".")) == TWO


def test_short_rows_are_filled_with_a_note(text):
    trials = load(text("id,cue,rt,rating,remark\n1,a,1.25,37\n2,b,0.875,61,fine\n"))
    assert rows(trials) == TWO
    assert "1 row " in only_note(trials, "fewer cells")


def test_an_exact_header_beats_one_in_another_case(text):
    assert rows(load(text("id,cue,RT,rt,rating\n1,a,9,1.25,37\n2,b,9,0.875,61\n"))) == TWO


def test_a_guessed_code_page_is_noted_and_can_be_corrected(text):
    path = text("id,cue,rt,rating\nSzűcs,a,1.25,37\n", "cp1250")
    assert "`encoding`" in only_note(load(path), "Windows-1252")
    trials = load(path, encoding="cp1250")
    assert trials.participants.tolist() == ["Szűcs"]
    assert not any("Windows-1252" in note for note in trials.notes)
    assert "not utf-8 text" in refusal(path, encoding="utf8")


def test_composed_and_decomposed_accents_are_one_label(text):
    trials = load(text("id,cue,rt,rating\nZo\u00eb,a,1.25,37\nZoe\u0308,a,1.5,38\n"))
    assert trials.participants.tolist() == ["Zo\u00eb"]


def test_a_no_break_space_in_a_label_is_a_space(text):
    trials = load(text("id,cue,rt,rating\n1,big win,1.25,37\n1,big\u00a0win,1.5,38\n"))
    assert trials.conditions.tolist() == ["big win"]


def test_a_label_in_exponent_form_is_a_number(tmp_path):
    trials = load(csv_file(tmp_path, study(people=["99999", "1e+05"], conditions=["-2E+00", "2.5e-04"])))
    assert (trials.participants.tolist(), trials.conditions.tolist()) == ([99999, 100000], [-2, 0.00025])


def test_stray_text_among_numeric_labels_is_noted(tmp_path):
    path = csv_file(tmp_path, changed(study(conditions=[1, 2]), [0], cue="#DIV/0!"))
    assert "('#DIV/0!') on 1 trial;" in only_note(load(path), "text among numeric labels")
    assert load(path, missing_labels="#DIV/0!").conditions.tolist() == [1, 2]


def test_a_mark_that_may_group_thousands_must_be_settled(text):
    path = text("id;cue;rt;rating\n1;a;1.250;37\n2;b;875;61\n")
    message = refusal(path, rt_unit="ms")
    assert "'1.250'" in message and "row 2" in message and "`decimal`" in message
    assert rows(load(path, rt_unit="ms", decimal=",")) == TWO


def test_other_cells_settle_a_mark_that_may_group_thousands(text):
    assert rows(load(text("id;cue;rt;rating\n1;a;1.250;37\n2;b;875,0;61\n"), rt_unit="ms")) == TWO


def test_a_typographic_minus_is_a_minus(text):
    trials = load(text("id,cue,rt,rating\n1,−2,1.25,−37\n"), scale=(-50, 50))
    assert rows(trials) == [(1, -2, 1.25, -37.0)]


@pytest.mark.parametrize(
    "ids", [["007", "7"], ["1.1", "1.10"], ["12e4", "120000"], ["9" * 19 + "0", "9" * 20], ["1", "True"]]
)
def test_ids_that_are_equal_as_numbers_stay_apart(tmp_path, ids):
    assert load(csv_file(tmp_path, study(people=ids))).participants.tolist() == sorted(ids)


def test_numeric_labels_are_in_numeric_order(tmp_path):
    trials = load(csv_file(tmp_path, study(people=[10, 9], conditions=[2, -10, -2])))
    assert (trials.participants.tolist(), trials.conditions.tolist()) == ([9, 10], [-10, -2, 2])


@pytest.mark.parametrize("word", ["NA", "None", "null"])
def test_a_missing_word_among_words_is_a_label(tmp_path, word):
    path = csv_file(tmp_path, study(conditions=[word, "PA"]))
    assert set(load(path).conditions) == {word, "PA"}
    assert "18 trials" in only_note(load(path), "kept as a label")
    assert load(path, missing_labels=[]).notes == ()
    assert reasons(load(path, missing_labels=word)) == {"no condition": 18}


def test_a_missing_word_among_numbers_is_missing_with_a_note(tmp_path):
    path = csv_file(tmp_path, changed(study(conditions=[1, 2]), [0, 1], cue="NA"))
    trials = load(path)
    assert trials.conditions.tolist() == [1, 2]
    assert "2 trials" in only_note(trials, "taken to mean missing")
    assert load(path, missing_labels=[]).conditions.tolist() == ["1", "2", "NA"]


@pytest.mark.parametrize("labels", [("Gain", "gain"), ("0.5", "0.50")])
def test_labels_that_look_alike_stay_apart_with_a_note(tmp_path, labels):
    trials = load(csv_file(tmp_path, study(conditions=labels)))
    assert len(trials.conditions) == 2
    assert str(labels)[1:-1] in only_note(trials, "kept apart")
