import numpy as np
import pandas as pd
import pytest

import pybcdm
from pybcdm.cli import main
from tests import monte_carlo as mc
from tests.support import typical_frame

COLUMNS = "--rating rating --rt rt --participant participant --condition condition --scale 0 100"


@pytest.fixture(autouse=True)
def study_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    typical_frame().to_csv("study.csv", index=False)


def run(command):
    return main(command.split())


def test_fit_writes_what_python_gives_and_keeps_earlier_results(small_fit, capsys):
    command = f"fit study.csv --model hcdm {COLUMNS} --draws 400 --out results"
    assert run(f"{command} --write-draws --seed {mc.seed()}") == 0
    assert "Flagged:" in capsys.readouterr().out
    np.testing.assert_allclose(
        pd.read_csv("results/summary.csv")["mean"], small_fit.summary()["mean"], rtol=1e-5
    )
    assert len(pd.read_csv("results/draws.csv")) == 4 * 400
    assert run(f"{command} --seed 2") == 2
    assert "give --overwrite" in capsys.readouterr().err
    assert pybcdm.load("results/fit.bcdm").seed == mc.seed()
    assert run(f"{command} --seed 2 --overwrite") == 0
    assert pybcdm.load("results/fit.bcdm").seed == 2
    with pytest.raises(FileNotFoundError):
        pd.read_csv("results/draws.csv")


@pytest.mark.monte_carlo
def test_habits_from_simulation_to_fit(capsys):
    row = {"l": 3, "phi": 1.2, "a": 3, "z1": 0, "z2": 0.2, "ter": 0.5, "round_10": 0.6, "practice": 0.1}
    pd.DataFrame([row]).to_csv("truth.csv", index=False)
    habits = f"--scale 0 100 --step 1 --anchors auto --practice --seed {mc.seed()}"
    assert run(f"simulate truth.csv --model hcdm --trials 600 {habits} --out habits.csv") == 0
    command = f"fit habits.csv --model hcdm --rating rating --rt rt {habits} --method mcmc --prior wide"
    for order, expected in (("--order order", 0.1), ("--order", 0)):
        assert run(f"{command} {order} --out habits --overwrite") == 0
        found = pd.read_csv("habits/summary.csv").set_index("parameter")
        mc.assert_close(found["mean"]["practice"], expected, found["sd"]["practice"], within=0.04)
    mc.assert_close(found["mean"]["round_10"], 0.6, found["sd"]["round_10"], within=0.12)
    assert "wide priors" in capsys.readouterr().out
    assert run(f"{command} --out other") == 2 and "Give --order" in capsys.readouterr().err


def test_the_switch_for_habits_and_its_parts(capsys):
    frame = typical_frame().sample(frac=1, random_state=0)
    frame.iloc[::4, frame.columns.get_loc("rating")] = 100
    frame.to_csv("study.csv", index=False)
    command = f"fit study.csv --model hcdm {COLUMNS} --order --draws 50 --out results --overwrite"
    assert run(command) == 0 and "Allow for it with --habits." in capsys.readouterr().err
    for flags, kinds in (("", ["practice", "anchor_bells"]), ("--anchors none --no-practice", [])):
        assert run(f"{command} --habits {flags}") == 0
        fit = pybcdm.load("results/fit.bcdm")
        assert [habit.kind for habit in fit.habits] == kinds and fit.prior.wide
    assert run("validate --model comparison --habits --people 10") == 0
    assert "with habits" in capsys.readouterr().out


def test_mcmc_priors_anchors_and_loo():
    command = f"fit study.csv --model hcdm {COLUMNS} --where participant=bo --method mcmc --draws 200"
    assert (
        run(f"{command} --prior ter=0,1 --prior z1=0 --prior a=by_condition --anchors 0 100 --out one") == 0
    )
    assert run(f"{command} --loo --out two") == 0
    fit = pybcdm.load("one/fit.bcdm")
    assert (fit.prior.ranges["ter"], fit.prior.fixed, fit.anchors.places) == ((0, 1), {"z1": 0}, (0, 100))
    assert "a" in fit.prior.varying and fit.seed == 1
    assert run("loo one/fit.bcdm two/fit.bcdm --log-likelihood --arviz --out both") == 0
    assert pd.read_csv("both/loo_comparison.csv")["elpd_second"][0] == pd.read_csv("two/loo.csv")["elpd"][0]
    assert pd.read_csv("both/log_likelihood.csv").shape == (80, 4 + 200)


def test_simulate_from_the_prior_and_again_from_its_parameters():
    options = "--model bddm --trials 5 --scale 1 9 --step 1"
    assert run(f"simulate --people 3 --conditions 2 {options} --out a.csv") == 0
    assert run(f"simulate a_parameters.csv {options} --out b.csv") == 0
    pd.testing.assert_frame_equal(pd.read_csv("a.csv"), pd.read_csv("b.csv"))
    assert len(pd.read_csv("a.csv")) == 30


def test_validate_prints_and_writes(capsys):
    assert run("validate --model hcdm --trials 10 30 --people 20 --draws 50 --out checked") == 0
    assert "2 x 10-30 trials" in capsys.readouterr().out
    assert "contraction" in pd.read_csv("checked/summary.csv")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"fit absent.csv --model hcdm {COLUMNS} --out results", "No file or folder matches"),
        (f"fit study.csv --model hcdm {COLUMNS} --rt-range 0.1 2 --out results", "upper end of --rt-range"),
        (f"fit study.csv --model hcdm {COLUMNS} --prior ter --out results", "NAME=LOW,HIGH"),
        (f"fit study.csv --model hcdm {COLUMNS} --out study.csv", "--out must be a folder"),
        ("simulate study.csv --model hcdm --out results", "no column 'l'"),
        ("loo study.csv --out results", "not a result saved by pybcdm"),
        ("train --out results", "Name the --model"),
    ],
)
def test_mistakes_give_a_line_and_write_nothing(command, message, capsys, tmp_path):
    assert run(command) == 2
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("Error:") and message in last
    assert [path.name for path in tmp_path.iterdir()] == ["study.csv"]
