import pytest

from tests.trials.studies import CASES, changed, load, only_note, refusal, study

QUALTRICS = {
    "rating": "{item}_Q1",
    "rt": "{item}_T_Page Submit",
    "participant": "ResponseId",
    "condition": None,
}


def test_qualtrics_labelled_ends_are_ratings():
    trials = load(CASES / "qualtrics_labelled_ends.csv", **QUALTRICS)
    assert (len(trials), (trials.rating == 0).sum(), (trials.rating == 100).sum()) == (48, 3, 4)


@pytest.mark.parametrize(
    ("label", "number"),
    [
        ("Not at all 0%", 0),
        ("0% Not at all", 0),
        ("100 - Extremely", 100),
        ("100 = überaus", 100),
        ("Extremely (100)", 100),
        ("(100) Extremely", 100),
        ("Very good - 100", 100),
        ("Very good-100", 100),
        ("Very bad -100", -100),
        ("−100\nVery bad", -100),
        ("<b>+100</b><br>Very good", 100),
        ("37%", 37),
    ],
)
def test_the_number_stands_before_or_after_the_words(label, number):
    frame = changed(study(), [0], rating=label)
    assert load(frame, scale=(-100, 100)).ledger.rating.tolist() == [number, *study()["rating"][1:]]


def test_points_between_labelled_ends_are_read_too():
    frame = changed(study(), [0, 1], rating=["0 Never", "25 Seldom"])
    assert load(frame).ledger.rating[:2].tolist() == [0, 25]


@pytest.mark.parametrize("text", ["Q0", "block 3", "0 to 100", "100th", '{"a": 0}', "Not at all"])
def test_other_text_with_a_number_is_no_rating(text):
    assert "holds text among its numbers" in refusal(changed(study(), [0], rating=text))


@pytest.mark.parametrize("code", ["0 Not at all", "Not at all", 0])
def test_missing_values_drop_no_end_in_silence(code):
    trials = load(changed(study(), [0, 1], rating=code), missing_values=[code, "timeout"])
    assert only_note(trials, "`missing_values` set aside 2 trials whose rating may be real")


@pytest.mark.parametrize("code", [-99, "timeout", "No response"])
def test_true_codes_earn_no_note(code):
    assert load(changed(study(), [0, 1], rating=code), missing_values=code).notes == ()


def test_a_code_that_is_a_fair_rt_is_noted():
    frame = changed(study().assign(rt=lambda frame: 1000 * frame["rt"]), [0], rt=999)
    assert only_note(load(frame, rt_unit="ms", missing_values=999), "1 trial whose RT may be real (999)")
