import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import pybcdm
from pybcdm import plots
from pybcdm.report.plots.style import as_png
from tests.report.studies import frame_of, known_comparison, known_fit, trials_of

PEOPLE, CONDITIONS = ["$\\nonsense{$", "b", "c"], ["$1 or $2", "_hidden", "z"]


@pytest.fixture(scope="module")
def frame():
    whole = frame_of(PEOPLE, CONDITIONS)
    return whole[(whole["participant"] != "b") | (whole["condition"] != "_hidden")]


@pytest.fixture(scope="module")
def hcdm(frame):
    return known_fit(trials_of(frame), "hcdm", {"z2": 0.1, "a": {"by_condition": True}}, (-50, 50))


@pytest.fixture(scope="module")
def bddm(frame):
    return known_fit(trials_of(frame), "bddm")


def means_of(fit):
    return fit.draws().groupby(["participant", "condition"], sort=False).mean()


def segments(figure, name):
    return np.array(
        next(each for each in figure.axes[0].collections if each.get_gid() == name).get_segments()
    )


def test_half_disc_points_at_the_location_with_the_low_end_on_the_left(hcdm):
    means, figure = means_of(hcdm).loc["b"], plots.diagram(hcdm, "b")
    start, end = segments(figure, "aims").transpose(1, 0, 2)
    radius = (means["a"] / means["a"].max()).to_numpy()
    assert np.arctan2(end[:, 1], -end[:, 0]) / np.pi * 100 - 50 == pytest.approx(means["location"])
    assert np.hypot(*end.T) == pytest.approx(radius)
    assert segments(figure, "boundaries")[:, :, 1].max(axis=1) == pytest.approx(radius)
    assert start[:, 0] == pytest.approx(-means["z1"] * radius)
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [r"\$1 or \$2", "z"]


@pytest.mark.monte_carlo
def test_drift_curves_peak_at_the_mode_and_keep_their_ratio_to_the_boundary(bddm):
    means, figure = means_of(bddm).loc["c"], plots.diagram(bddm, ["c"])
    curves, boundary = segments(figure, "drifts")[..., 1], segments(figure, "boundaries")[0, 0, 1]
    assert curves.argmax(axis=1) / 100 == pytest.approx(means["mode"], abs=0.015)
    assert curves.max(axis=1) / boundary == pytest.approx(means["height_over_a"], rel=0.02)


def test_estimates_put_each_mean_in_its_condition(hcdm):
    panels = {axes.get_title(): axes for axes in plots.estimates(hcdm).axes}
    assert set(panels) == {"l", "phi", "a", "l_over_a", "location", "anchor_-50", "anchor_50"}
    means, (values, rows) = means_of(hcdm), panels["anchor_50"].lines[0].get_data()
    assert values == pytest.approx(means["anchor_50"])
    assert list(hcdm.trials.conditions[np.rint(rows).astype(int)]) == list(means.reset_index()["condition"])
    assert len(plots.estimates(hcdm, "ter").axes[0].lines[0].get_xdata()) == len(PEOPLE)


def test_one_participant_gets_intervals():
    fit = known_fit(trials_of(frame_of([1], ["only"])), "hcdm")
    row = fit.summary().set_index("parameter").loc["l"]
    interval = plots.estimates(fit, ["l"]).axes[0].collections[0].get_segments()[0][:, 0]
    assert interval == pytest.approx([row["lower"], row["upper"]])
    assert plots.parameter_correlations(fit).drop(columns="parameter").isna().all(axis=None)


def test_quantiles_are_on_the_users_scale(bddm, frame):
    medians = frame.groupby(["participant", "condition"])[["rt", "rating"]].median()
    for axes, measure in zip(plots.quantiles(bddm).axes, medians, strict=True):
        assert np.sort(axes.lines[2].get_xdata()) == pytest.approx(np.sort(medians[measure]))


def test_histograms_count_the_worst_cell_and_mark_the_anchors(hcdm, frame):
    cells = hcdm.check().cells()
    worst = cells.loc[cells["gof_rating"].idxmax()]
    ratings = frame.set_index(["participant", "condition"]).loc[worst["participant"]].loc[worst["condition"]]
    (axes,) = plots.histograms(hcdm, cells=1).axes
    observed, predicted = (patch.get_data() for patch in axes.patches)
    assert observed.values == pytest.approx(np.histogram(ratings["rating"], observed.edges)[0])
    assert predicted.values.sum() == pytest.approx(len(ratings))
    assert [line.get_xdata()[0] for line in axes.lines] == [-50, 50]


def test_delta_gof_stands_under_its_own_participant(hcdm, bddm, frame):
    others = frame_of(["d"], CONDITIONS)
    fewer = trials_of(frame[frame["participant"] != PEOPLE[0]].merge(others, how="outer"))
    comparison = known_comparison(fewer, [{"b": 0.1, "c": 0.5, "d": 0.9}[p] for p in fewer.participants])
    top, bottom = plots.model_probabilities(comparison, [bddm, hcdm]).axes
    assert [label.get_text() for label in bottom.get_xticklabels()] == ["d", "c", "b"]
    assert top.lines[1].get_ydata() == pytest.approx([0.9, 0.5, 0.1])
    assert len(top.lines[0].get_ydata()) == 9
    bars = dict(bar[1] for side in bottom.collections for bar in side.get_segments())
    delta = pybcdm.delta_gof(hcdm, bddm).set_index("participant")["delta_gof"]
    assert bars == pytest.approx({2: delta["c"], 3: delta["b"]})


def test_rating_sds_are_grouped_by_evidence(bddm, frame):
    comparison = known_comparison(bddm.trials, [0.02 if p == "b" else 0.98 for p in bddm.trials.participants])
    sds, rows = plots.rating_sds(comparison).axes[0].lines[2].get_data()
    assert sds == pytest.approx(frame[frame["participant"] == "b"].groupby("condition")["rating"].std())
    assert set(np.rint(rows)) == {2}


def test_correlations_match_pandas(hcdm, frame):
    cells = frame.groupby(["participant", "condition"])
    means, table = means_of(hcdm), plots.parameter_correlations(hcdm).set_index("parameter")
    statistics = {
        "mean_rt": cells["rt"].mean(),
        "mean_decision_time": cells["rt"].mean() - means["ter"],
        "rt_variance": cells["rt"].var(),
        "mean_rating": cells["rating"].mean(),
        "rating_variance": cells["rating"].var(),
    }
    assert list(table) == list(statistics)
    for name in ("l", "ter", "location", "anchor_exact"):
        assert list(table.loc[name]) == pytest.approx(
            [means[name].corr(each) for each in statistics.values()]
        )
    assert table.loc["z2"].isna().all()
    panel = plots.correlations(hcdm, ["l", "z2"]).axes[2]
    assert panel.get_title() == f"r = {table.loc['l', 'rt_variance']:.2f}"
    assert panel.lines[0].get_ydata() == pytest.approx(means["l"])


def test_labels_stay_text(bddm):
    figure = plots.diagram(bddm)
    assert as_png(figure).startswith(b"\x89PNG")  # as mathematics, the first label would not parse
    assert "_hidden" in [text.get_text() for text in figure.legends[0].get_texts()]


def test_mistakes_are_named(hcdm):
    undrawn = replace(hcdm, prior=replace(hcdm.prior, model=replace(hcdm.prior.model, diagram=None)))
    for message, call in {
        "'nobody'": lambda: plots.diagram(hcdm, ["b", "nobody"]),
        "`parameters` must be among": lambda: plots.estimates(hcdm, "rho"),
        "takes a Comparison": lambda: plots.rating_sds(hcdm),
        "declares none": lambda: plots.diagram(undrawn),
    }.items():
        with pytest.raises(pybcdm.InputError, match=message):
            call()


def test_imports_stay_light():
    script = (
        "import sys, pybcdm.report.correlations; assert 'matplotlib' not in sys.modules;"
        "pybcdm.plots, pybcdm.analyse; assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
