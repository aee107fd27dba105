import html
import re
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

import pybcdm
from pybcdm.cli import main
from pybcdm.inference.fitting import Request
from pybcdm.models.habits.choice import HabitOptions
from pybcdm.networks.bundle import open_bundle, write_bundle
from pybcdm.report import page, results
from pybcdm.report.earlier import Earlier
from pybcdm.report.findings import findings_of
from pybcdm.report.plan import bundle_folders, make_plan
from pybcdm.report.results import Results
from tests import monte_carlo as mc
from tests.report.studies import COLUMNS, SCALE, frame_of, known_comparison, known_fit, trials_of

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
QUICK = {"method": "amortized", "draws": 20}


@pytest.fixture(scope="module")
def analysis(tmp_path_factory):
    frame = pd.concat([frame_of([SCRIPT, FORMULA], ["<b>", "@c"]), frame_of(["<i>few"], ["<b>"], 6)])
    frame.iloc[0, frame.columns.get_loc("rt")] = 20
    out = tmp_path_factory.mktemp("analysis")
    frame, columns = frame.rename(columns={"rating": "<u>"}), COLUMNS | {"rating": "<u>"}
    return pybcdm.analyse(frame, out, scale=SCALE, seed=None, **columns, **QUICK)


@pytest.fixture(scope="module")
def trials():
    return trials_of(frame_of([1, 2], ["x"], 24))


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(page, "plots", Mock())
    monkeypatch.setattr(page, "as_png", lambda figure: b"")


def text_of(path):
    return " ".join(html.unescape(re.sub("<[^>]*>", "", path.read_text(encoding="utf-8"))).split())


def copy_bundle(model, folder, likelihood=True):
    bundle = open_bundle(model)
    folder.mkdir(parents=True)
    files = {name: data for name, data in bundle.files.items() if likelihood or "likelihood" not in name}
    write_bundle(folder, {key: value for key, value in bundle.manifest.items() if key != "checksum"}, files)
    return folder


def test_report_is_ordered_escaped_and_self_contained(analysis):
    source = analysis.report.read_text(encoding="utf-8")
    assert re.findall('<h2 id="(.*?)"', source) == [
        *("findings", "exclusions", "estimates", "checks", "participants", "methods")
    ]
    assert not re.search("<(script|b|i|u)>", source)
    assert html.escape(SCRIPT) in source
    links = re.findall('(?:src|href)="(.{1,22})', source)
    assert links.count("data:image/png;base64,") == 12
    assert all(link.startswith(("#", "data:")) for link in links)
    text = text_of(analysis.report)
    for words in (
        f"seed {analysis.fits['bddm'].seed}",
        pybcdm.__version__,
        "Wu, Szűcs, Moors and Tuerlinckx",
    ):
        assert words in text
    assert "LOO" not in text
    assert "not fitted" in text
    assert repr(analysis).endswith(str(analysis.report))


def test_files_hold_the_results(analysis):
    out = analysis.report.parent
    assert len({part.seed for part in (*analysis.fits.values(), analysis.comparison)}) == 1
    for model, fit in analysis.fits.items():
        assert np.array_equal(pybcdm.load(out / f"{model}.bcdm").values, fit.values)
        assert list(pd.read_csv(out / f"{model}_summary.csv")["mean"]) == pytest.approx(fit.summary()["mean"])
    assert pybcdm.load(out / "comparison.bcdm").summary().equals(analysis.comparison.summary())
    counts = pd.read_csv(out / "exclusions.csv")["left_out_of"].value_counts().to_dict()
    assert counts == {"everything": 1, "hcdm": 6, "bddm": 6, "comparison": 6}


def test_no_label_becomes_a_formula(analysis):
    for path in analysis.report.parent.glob("*.csv"):
        assert not pd.read_csv(path, dtype=str).isin([FORMULA, "@c"]).any(axis=None)
    assert f"'{FORMULA}" in set(pd.read_csv(analysis.report.with_name("comparison.csv"))["participant"])


def test_earlier_results_are_replaced_only_when_asked(tmp_path, no_figures, capsys):
    frame_of([1], ["x"]).to_csv(tmp_path / "study.txt", index=False)
    for name in ("loo.csv", "mine.csv"):
        (tmp_path / name).write_text("earlier")
    command = ["analyse", str(tmp_path / "study.txt"), "--out", str(tmp_path)]
    command += "--rating rating --rt rt --scale -50 50 --step 1 --method amortized --draws 20".split()  # noqa: SIM905
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "loo.csv").exists()
    assert main([*command, "--overwrite"]) == 0
    assert "report.html" in capsys.readouterr().out
    assert not (tmp_path / "loo.csv").exists()
    assert (tmp_path / "mine.csv").read_text() == "earlier"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "exact"}, "`method`"),
        ({"draws": 0}, "`draws`"),
        ({"prior_odds": -1}, "`prior_odds`"),
        ({"priors": {"rh0": 0.1}}, "Did you mean 'rho'"),
        ({"priors": {"rho": (0.1, 9)}}, "where the likelihood was trained"),
        ({"priors": {"rho": 0.1}, "method": "amortized"}, "need `method`"),
        ({"anchors": (0, 100)}, "`anchors`"),
        ({"networks": "no such folder"}, "not a network bundle"),
        ({"networks": 3}, "`networks`"),
        ({"rt_range": (0.1, 5)}, "loaded already"),
        ({"ancors": (0,)}, "has no 'ancors'"),
    ],
)
def test_mistakes_come_before_any_fit(trials, tmp_path, monkeypatch, options, message):
    monkeypatch.setattr(Request, "run", Mock(side_effect=AssertionError))
    with pytest.raises(pybcdm.InputError, match=message):
        pybcdm.analyse(trials, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_source_needs_its_options(tmp_path):
    with pytest.raises(pybcdm.InputError, match="scale"):
        pybcdm.analyse(frame_of([1], ["x"]), tmp_path, **COLUMNS)


def test_networks_in_every_form(trials, tmp_path):
    hcdm = copy_bundle("hcdm", tmp_path / "all" / "one", likelihood=False)
    bddm = copy_bundle("bddm", tmp_path / "all" / "two")
    assert bundle_folders(str(hcdm)) == {"hcdm": hcdm}
    assert bundle_folders(tmp_path / "all") == bundle_folders([hcdm, bddm]) == {"hcdm": hcdm, "bddm": bddm}
    with pytest.raises(pybcdm.InputError, match="two bundles"):
        bundle_folders([tmp_path / "all", copy_bundle("bddm", tmp_path / "three")])
    plan = make_plan(trials, "auto", 100, 1, hcdm, None, HabitOptions())
    assert [request.method for request in plan.fits.values()] == ["amortized", "auto"]
    assert "no learned likelihood" in plan.notes[0]
    with pytest.raises(pybcdm.InputError, match="no learned likelihood"):
        make_plan(trials, "auto", 100, 1, hcdm, None, HabitOptions((0,)))


def test_mcmc_goes_on_where_the_ensemble_refuses(tmp_path, no_figures):
    few, priors = trials_of(frame_of([1], ["x"], 12)), {"z1": 0, "z2": 0, "rho": 0.2, "ter": 0.5}
    with pytest.warns(pybcdm.DataWarning, match="no model probabilities"):
        analysis = pybcdm.analyse(few, tmp_path, draws=100, priors=priors, anchors=(0,))
    assert analysis.comparison is None
    assert not (tmp_path / "comparison.csv").exists()
    assert [set(fit.prior.fixed) for fit in analysis.fits.values()] == [{"z1", "z2", "ter"}, {"rho", "ter"}]
    loo = pd.read_csv(tmp_path / "loo.csv").iloc[0]
    assert loo["elpd_bddm"] == pytest.approx(analysis.fits["bddm"].loo().elpd.sum())
    assert loo["preferred"] in ("hcdm", "bddm", "neither")
    text = text_of(analysis.report)
    for words in (
        "no model probabilities",
        "MCMC was used for 1",
        "(LOO)",
        "anchored ratings is",
        "fixed at 0.2",
    ):
        assert words in text


@pytest.mark.monte_carlo
def test_habits_and_wide_priors_come_by_default_and_leave_with_the_anchors(tmp_path):
    frame = frame_of([1], ["x"], 60).assign(trial=np.arange(60))
    frame.loc[::3, "rating"] = SCALE[1]
    ordered = pybcdm.load_trials(frame, scale=SCALE, order="trial", **COLUMNS)
    analysis = pybcdm.analyse(ordered, tmp_path, draws=100, seed=mc.seed())
    for fit in analysis.fits.values():
        assert fit.prior.wide and [habit.kind for habit in fit.habits] == ["practice", "anchor_bells"]
    for words in (
        "Found anchors at 50 (the high end)",
        "describe trial 30",
        "than the yardstick",
        "HCDM gain",
    ):
        assert words in text_of(analysis.report)
    assert "anchors at 50" in analysis.comparison.habits
    assert not [note for note in analysis.notes if "ensemble" in note]
    assert "yardstick" in pd.read_csv(tmp_path / "loo.csv") and (tmp_path / "bddm_session.csv").exists()
    for method, anchors in (("auto", None), ("amortized", "auto")):
        for request in make_plan(ordered, method, 100, 1, None, None, HabitOptions(anchors)).fits.values():
            assert not request.habits.every and request.prior == request.bundle.priors[0]


@pytest.mark.monte_carlo
def test_notes_on_what_cannot_be_set_side_by_side(trials, monkeypatch):
    fits = {
        "hcdm": known_fit(trials, "hcdm", {"z1": 0}, (0,)),
        "bddm": known_fit(trials.set_aside(trials.person_index == 0, "a reason"), "bddm"),
    }
    monkeypatch.setattr(Request, "run", lambda request: fits[request.bundle.model])
    found = results.for_readers(
        results.run_plan(
            Earlier(trials, {}, {}, None), make_plan(trials, "auto", 100, 1, None, None, HabitOptions()), 1.0
        )
    )
    assert found.delta_gof is None
    for note, words in zip(
        found.notes, ("here for the HCDM.", "all the habits", "different trials"), strict=True
    ):
        assert words in note


def test_agreement_is_counted_by_participant():
    everybody = trials_of(frame_of([1, 2, 3, 4], ["x"]))
    fits = {model: known_fit(everybody, model) for model in ("hcdm", "bddm")}
    comparison = known_comparison(everybody.set_aside(everybody.person_index == 0, "few"), [0.98, 0.02, 0.02])
    delta = pd.DataFrame({"participant": [1, 2, 3, 4], "delta_gof": [1.0, 2, -1, 3]})
    loo = delta.assign(difference=[9.0, 9, -1, -9], preferred=["hcdm", "hcdm", "neither", "bddm"])
    _, evidence, by_gof, by_loo, *_ = findings_of(Results(everybody, fits, comparison, delta, loo))
    assert "HCDM in 1 and for the BDDM in 2; it is mixed for 0" in evidence
    assert re.search("HCDM for 3 and the BDDM for 1 of 4 .* agree for 2 of 3", by_gof)
    assert re.search("HCDM for 2 and the BDDM for 1 of 4 .* agree for 2 of 2", by_loo)


@pytest.mark.monte_carlo
def test_clusters_bring_anchors_on_the_users_scale():
    frame = frame_of([1], ["x"], 80)
    frame.loc[::2, "rating"] = 50
    clustered = trials_of(frame)
    advice = findings_of(Results(clustered, {"hcdm": known_fit(clustered, "hcdm")}))[-1]
    assert "`anchors=(-50, 0, 50)`" in advice
    assert "`--anchors -50 0 50`" in advice
