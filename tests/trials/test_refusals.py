"""Data and options that are refused, each with its remedy."""

import numpy as np
import pytest

from pybcdm.errors import DataError
from tests.trials.studies import changed, csv_file, load, reasons, refusal, study

STUDY = study(trials=20)


def test_refusals_are_value_errors():
    assert issubclass(DataError, ValueError)


@pytest.mark.parametrize(
    ("option", "name", "nearest"),
    [("rating", "ratting", "rating"), ("participant", "idd", "id"), ("condition", "cues", "cue")],
)
def test_a_misspelt_column(option, name, nearest):
    assert f"(`{option}`) in the data frame; did you mean '{nearest}'?" in refusal(STUDY, **{option: name})


@pytest.mark.parametrize("code", [-999, 100.01, np.inf])
def test_a_rating_off_the_scale_is_never_clipped_in(code):
    frame = changed(STUDY, [2, 6], rating=code)
    message = refusal(frame)
    assert f"({code:g}) in rows 3, 7" in message and "`missing_values`" in message
    assert reasons(load(frame, missing_values=code)) == {"no rating": 2}


def test_rounding_noise_at_the_ends_is_forgiven():
    assert load(changed(STUDY, [0], rating=100 + 1e-9)).rating.max() == 100


@pytest.mark.parametrize(("column", "text"), [("rt", "timeout"), ("rating", "5O"), ("rating", "1_0")])
def test_text_among_numbers(tmp_path, column, text):
    path = csv_file(tmp_path, changed(STUDY, [2, 6], **{column: text}))
    assert f"'{column}' holds text among its numbers ('{text}') in rows 4, 8 of study.csv" in refusal(path)
    assert len(load(path, missing_values=text)) == len(STUDY) - 2


@pytest.mark.parametrize(
    ("cells", "options", "phrase"),
    [
        ({"rt": STUDY.rt * 1000}, {}, "set `rt_unit` to 'ms'"),
        ({}, {"rt_unit": "ms"}, "set `rt_unit` to 's'"),
        ({"rt": STUDY.rt + 1.7e9}, {}, "time from the trial's start"),
        ({"rt": STUDY.rt.where(STUDY.index < 5)}, {}, "no RT on 115 of the 120 rows"),
        ({"rating": np.nan}, {}, "no usable trials"),
        ({"rt": STUDY.rt + 20}, {}, "no usable trials (RT above 15 s: 120)"),
        ({"cue": None}, {}, "no usable trials (no condition: 120)"),
        ({"cue": STUDY.rt / 7}, {}, "continuous covariate"),
        ({"rating": STUDY.rating % 5 + 1}, {"scale": (1, 5)}, "5 points"),
        ({"rating": STUDY.rating % 2 * 100}, {}, "2 points"),
        ({"rating": STUDY.rating > 50}, {}, "text among its numbers"),
    ],
)
def test_data_that_would_give_wrong_numbers(cells, options, phrase):
    assert phrase in refusal(STUDY.assign(**cells), **options)


def test_a_covariate_is_known_in_any_spelling(tmp_path):
    frame = STUDY.assign(cue=[f"{value:.4e}" for value in STUDY.rt])
    assert "continuous covariate" in refusal(csv_file(tmp_path, frame))


def test_many_numeric_conditions_with_repeats_are_no_covariate():
    assert len(load(study(conditions=range(24), trials=5)).conditions) == 24


@pytest.mark.parametrize(
    "option",
    [
        {"scale": (100, 0)},
        {"scale": 100},
        {"scale": (0, np.inf)},
        {"rt_range": (100, 5000)},
        {"rt_range": (-1, 5)},
        {"rt_range": (0.1, np.nan)},
        {"rt_unit": "sec"},
        {"step": -1},
        {"step": 25},
        {"step": 7},
        {"max_loss": 10},
        {"where": "cue=gain"},
        {"decimal": ";"},
        {"delimiter": "::"},
        {"encoding": "klingon"},
        {"rating": None},
        {"rating": "rt"},
        {"rating": "RT"},
    ],
    ids=str,
)
def test_a_mistaken_option_is_named(option):
    assert f"`{next(iter(option))}`" in refusal(STUDY, **option)


@pytest.mark.parametrize("source", [None, "", [], STUDY.to_numpy(), {"rt": [1]}])
def test_a_source_of_another_kind(source):
    assert "data frame, or the path" in refusal(source)
