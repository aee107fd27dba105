"""The command line's data options."""

import argparse
import inspect

import pytest

from pybcdm.commands.data_options import add_data_arguments, trials_from_arguments
from pybcdm.trials import load_trials
from tests.trials.studies import FORMS, SLIDER, changed, csv_file, reasons, rows, sorted_rows, study, write

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.errors.DataWarning")


def parsed(*words):
    parser = argparse.ArgumentParser()
    add_data_arguments(parser)
    return parser.parse_args(map(str, words))


def run(*files, options=""):
    usual = "--rating rating --rt rt --participant id --condition cue --scale 0 100"
    return trials_from_arguments(parsed(*files, *f"{usual} {options}".split()))


def test_the_options_and_defaults_are_those_of_load_trials():
    given = vars(parsed("a.csv", "--rating", "a", "--rt", "b", "--scale", 0, 1))
    parameters = inspect.signature(load_trials).parameters
    assert given.keys() == parameters.keys()
    for name, parameter in parameters.items():
        assert parameter.default in (parameter.empty, given[name])


def test_a_raw_export(tmp_path):
    path, _ = FORMS["jspsych-csv"](tmp_path, study())
    trials = run(path, options=f"--rating response --rt-unit ms --where trial_type={SLIDER}")
    assert rows(trials) == sorted_rows(study())


def test_files_that_the_shell_expanded(tmp_path):
    files = [csv_file(tmp_path, own, f"{person}.csv") for person, own in study().groupby("id")]
    assert rows(run(*files)) == sorted_rows(study())


def test_repeated_options(tmp_path):
    path = csv_file(tmp_path, study().assign(rule="a=b"))
    trials = run(path, options="--condition rule --where id=1 --where id=3 --where rule=a=b")
    assert trials.participants.tolist() == [1, 3]
    assert trials.conditions.tolist() == ["gain / a=b", "loss / a=b"]


def test_negative_numbers_are_values(tmp_path):
    path = csv_file(tmp_path, changed(study(), [0], rating=-9999.0))
    trials = run(path, options="--scale -1e2 100 --missing-values -9999 --rt-range 0.2 inf --step 1")
    assert (trials.scale, trials.rt_range, trials.step) == ((-100, 100), (0.2, float("inf")), 1)
    assert reasons(trials) == {"no rating": 1}


def test_missing_labels_without_a_value_keeps_na(tmp_path):
    path = csv_file(tmp_path, study(conditions=[1, "NA"]))
    assert run(path).conditions.tolist() == [1]
    assert run(path, options="--missing-labels").conditions.tolist() == ["1", "NA"]


def test_reading_options(tmp_path):
    path = write(tmp_path / "a.txt", "id\tcue\trt\trating\nű\ta\t1.250\t37\n", "cp1250")
    trials = run(path, options="--delimiter tab --decimal , --encoding cp1250 --rt-unit ms")
    assert rows(trials) == [("ű", "a", 1.25, 37)]


@pytest.mark.parametrize(
    ("words", "phrase"), [([], "--scale"), (["--scale", 0, 1, "--where", "block"], "COLUMN=VALUE")]
)
def test_mistakes_end_in_a_usage_message(capsys, words, phrase):
    with pytest.raises(SystemExit):
        parsed("a.csv", "--rating", "a", "--rt", "b", *words)
    assert phrase in capsys.readouterr().err.splitlines()[-1]


def test_people_in_paths_joined_tables_and_reversed_scales(tmp_path):
    frame = study()
    for person, own in frame.groupby("id"):
        csv_file(tmp_path, own.drop(columns="id"), f"site-a_{person}.csv")
    sides = write(tmp_path / "sides.txt", "id,high\n1,left\n2,right\n3,right\n")
    options = f"--participant site --from-path site-{{site}}_{{id}} --join {sides} --reverse high=left"
    frame.loc[frame["id"] == 1, "rating"] = 100 - frame["rating"]
    frame["id"] = frame["id"].map("{} / a".format)
    assert [row[:4] for row in rows(run(tmp_path, options=options))] == sorted_rows(frame)
