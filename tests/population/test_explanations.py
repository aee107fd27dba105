"""`explanations`: its table against known causes and known posteriors, and its sentences."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pybcdm
from pybcdm.results.verdicts import Finding, sentences
from tests import monte_carlo as mc
from tests.literal import STEPPERS
from tests.population.studies import frame_of, trials_of
from tests.support import STORED, load

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
EXPLANATIONS = ["direction", "speed", "caution", "decision time", "non-decision time", "spread", "anchoring"]
PEOPLE, TRIALS, LONGER, NARROWER = 10, 60, 0.3, 0.6
SHORT = {"chains": 1, "draws": 300, "max_draws": 300}


@pytest.fixture(scope="module")
def duller():
    """Condition y takes longer to read, and its ratings use less of the scale. The process is the same."""
    rng, cells = mc.rng(), []
    for person in range(PEOPLE):
        values = {"l": rng.normal(2.5, 0.2), "phi": np.pi / 2, "a": rng.normal(2.5, 0.2), "z1": 0, "z2": 0.1}
        ter = rng.normal(0.5, 0.05)
        for is_y in (False, True):
            time, rating = STEPPERS["hcdm"](values, TRIALS, rng)
            rt, rating = time + ter + LONGER * is_y, np.rint(50 + 100 * (rating - 0.5) * NARROWER**is_y)
            cells.append(
                pd.DataFrame({"participant": person, "condition": "xy"[is_y], "rt": rt, "rating": rating})
            )
    return load(pd.concat(cells))


@pytest.fixture(scope="module")
def study(duller):
    return pybcdm.multilevel(duller, "hcdm", anchors=None, seed=mc.seed(), **SHORT)


@pytest.fixture(scope="module")
def prior():
    formulas = ["direction ~ cue + size", "speed ~ cue + size + score", "caution ~ group"]
    trials = trials_of(frame_of(6, 4).replace({"group": {"patient": "<b>$x$"}}))
    return pybcdm.multilevel(
        trials, "hcdm", formulas, anchors=[0, 50], prior_only=True, chains=1, draws=400, seed=mc.seed()
    )


def with_effects(study, spread=1e-3, **effects):
    """People are all alike, and the effects are those given, by their names in `draws`, or else next to 0."""
    usual = {
        "b_l_Intercept": np.log(4),
        "b_phi_Intercept": np.pi / 2,
        "b_a_Intercept": 1.0,
        "b_z2_Intercept": 0.2,
    }
    kept = study.posterior.kept
    draws = np.random.default_rng(0).normal(0, spread, kept.effects.shape)
    names = study.draws().columns[2 : 2 + draws.shape[1]]
    draws[:, names.str.endswith(("_size", "_score"))] /= 100
    for name, values in (usual | effects).items():
        draws[:, names.get_loc(name)] += values
    kept = kept._replace(effects=draws, roots=[0 * roots for roots in kept.roots])
    return replace(study, posterior=replace(study.posterior, kept=kept))


@pytest.mark.monte_carlo
def test_reading_time_and_scale_use_are_named_and_do_not_pass_for_speed(study, duller):
    table = study.explanations("condition")
    rows = table.set_index("explanation")
    assert rows.index.tolist() == [*EXPLANATIONS, "speed, rivals assumed equal"]
    spread = study.means("spread", "condition")["mean"]
    # The errors are the SDs over 24 seeds.
    mc.assert_close(rows["mean"]["non-decision time"], LONGER, 0.021, within=0.11, bias=0.01)
    mc.assert_close(spread[1] / spread[0], NARROWER, 0.033, within=0.16, bias=0.01)
    mc.assert_close(rows["percent"]["speed"], 0, 3.5, within=16)
    assert "non-decision time by +" in table.sentences[0] and "spread by -" in table.sentences[0]
    assert "does not change caution or anchoring" in table.sentences[-1]
    assert rows.loc[["caution", "anchoring"], "mean"].isna().all()

    blind = pybcdm.multilevel(duller, "hcdm", anchors=None, rivals=False, seed=mc.seed(), **SHORT)
    assert blind.contrasts("speed", "condition")["upper"][0] < 0
    assert blind.explanations("condition")["explanation"].tolist() == EXPLANATIONS


@pytest.mark.monte_carlo
def test_checks_loo_and_saving_cover_the_rivals(study, tmp_path):
    check = study.check(40).cells()
    assert study.diagnostics()["poor_fit"].sum() <= mc.most(PEOPLE, 0.01) and len(check)
    study.save(tmp_path / "study")
    again = pybcdm.load(tmp_path / "study")
    pd.testing.assert_frame_equal(again.explanations("condition"), study.explanations("condition"))
    np.testing.assert_array_equal(again.loo().elpd, study.loo().elpd)
    assert repr(again) == repr(study)


@pytest.mark.parametrize("by", ["cue", "group", "size", "score"])
def test_each_row_is_the_contrast_or_slope_of_its_value(prior, by):
    table = prior.explanations(by, level=0.8).set_index("explanation").loc[EXPLANATIONS].dropna(subset="mean")
    assert len(table) >= 5
    for _, row in table.iterrows():
        expected = (prior.slope if by in ("size", "score") else prior.contrasts)(
            row["value"], by, level=0.8
        ).iloc[0]
        pd.testing.assert_series_equal(row[expected.index], expected, check_names=False, check_dtype=False)


@pytest.mark.monte_carlo
def test_percentages_and_composite_values_against_their_definitions(prior):
    study = with_effects(prior, b_l_cuelate=np.log(5 / 4), b_phi_cuelate=0.1 * np.pi, b_phi_size=np.pi / 1e4)
    rows = study.explanations("cue").set_index("explanation")
    assert rows["percent"][["direction", "speed"]].tolist() == pytest.approx([10, 100 / 3], rel=0.02)
    sizes = study.trials.to_frame()["size"]
    assert study.explanations("size")["percent"][0] == pytest.approx(2 * sizes.std(ddof=0) / 100, rel=0.02)
    shares = sum(prior.means(name, "cue")["mean"] for name in ("anchor_0", "anchor_50"))
    np.testing.assert_allclose(prior.means("anchoring", "cue")["mean"], shares, rtol=0.03)

    values = {name: study.means(name, "cue")["mean"].iloc[-1] for name in ("l", "phi", "a", "z1", "z2")}
    times, _ = STEPPERS["hcdm"](values, 5000, mc.rng())
    found = study.means("decision_time", "cue")["mean"][1]
    mc.assert_close(found, times.mean(), times.std() / 5000**0.5, within=0.03, bias=0.007)


def test_with_the_rivals_assumed_equal_speed_is_its_conditional_distribution(prior):
    """Given that `ter` does not change, the change in log(l + 1) is exactly -0.02."""
    ter = np.random.default_rng(1).normal(0.04, 0.01, 400)
    study = with_effects(prior, 1e-5, b_ter_cuelate=ter, b_l_cuelate=0.5 * ter - 0.02)
    rows = study.explanations("cue").set_index("explanation")
    assert rows["lower"]["speed"] < 0 < rows["upper"]["speed"]
    conditional = rows.loc["speed, rivals assumed equal", ["lower", "upper"]].tolist()
    assert conditional == pytest.approx([4 * np.expm1(-0.02)] * 2, rel=0.04)


@pytest.mark.parametrize(
    ("first", "change", "is_noted"), [(0.5, 0.3, True), (0.2, 0.3, True), (0.3, 0.4, False)]
)
def test_an_effect_on_speed_has_a_caveat_if_the_direction_nears_an_end(prior, first, change, is_noted):
    study = with_effects(prior, b_phi_Intercept=first * np.pi, b_phi_cuelate=change * np.pi)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study.contrasts("location", "cue")
        study.slope("speed", "size")
        study.slope("speed", "score")
        assert not caught
        study.contrasts("speed", "cue")
    assert ["Fit the BDDM too" in str(each.message) for each in caught] == [True] * is_noted
    assert ("Fit the BDDM too" in study.explanations("cue").sentences[-1]) == is_noted


@pytest.mark.parametrize(("by", "is_doubted"), [("cue", True), ("group", False)])
def test_a_change_in_caution_that_nobody_could_foresee_is_doubted(by, is_doubted):
    frame = frame_of(4, 10)
    trials = trials_of(frame.assign(trial=np.random.default_rng(0).permutation(len(frame))), order="trial")
    options = {"anchors": None, "prior_only": True, "chains": 1, "draws": 40}
    study = pybcdm.multilevel(trials, "hcdm", "caution ~ cue + group", **options)
    changed = with_effects(study, b_a_cuelate=0.3, b_a_grouppatient=0.3)
    assert ("misfit of the model" in changed.explanations(by).sentences[-1]) == is_doubted
    assert "misfit" not in with_effects(study).explanations(by).sentences[-1]


def test_sentences_keep_a_wide_interval_apart_from_no_effect():
    shared, *noises = np.random.default_rng(0).normal(size=(5, 4000))
    percents = {
        "direction": 8 + noises[0],
        "speed": 5 + 10 * shared + noises[1],
        "caution": 10 + 10 * shared + noises[2],
        "spread": noises[3],
        "caution, rivals assumed equal": 30 + noises[2],
    }
    findings = [
        *(Finding(name, draws, True) for name, draws in percents.items()),
        Finding("anchoring", None, False),
    ]
    changed, small, undecided, entangled, assumed, left_out = sentences(
        "group", {"B - A": findings}, False, 0.95
    )
    assert "direction by +8.0% of the scale" in changed and "caution" not in changed
    assert small.startswith("Any change is small in spread (")
    assert "neither show nor rule out a change in speed (" in undecided and " or caution (" in undecided
    assert "cannot tell speed and caution apart" in entangled
    assert "assumed equal" in assumed and "caution by +30%" in assumed
    assert "does not change anchoring" in left_out


def test_a_spike_does_not_make_a_change_look_small():
    draws = np.random.default_rng(0).normal(size=4000) * np.where(np.arange(4000) < 150, 20, 1)
    weights = np.where(np.arange(4000) < 150, 1, 0.01)
    for slab_weights, words in ((None, "Any change is small"), (weights, "neither show nor rule out")):
        assert (
            words
            in sentences("group", {"B - A": [Finding("speed", draws, True, slab_weights)]}, False, 0.95)[1]
        )


def test_a_label_stays_text_and_a_part_of_the_table_is_plain(prior):
    table = prior.explanations("group")
    assert "&lt;b&gt;" in table._repr_html_() and "<b>" not in table._repr_html_()
    assert table.sentences[0] in repr(table) and type(table.head(2)) is pd.DataFrame
    (axes,) = pybcdm.plots.explanations(table).axes
    assert r"<b>\$x\$" in axes.get_title()
    shown = [line.get_xdata()[0] for line in axes.lines[1:]]
    assert shown == table["percent"].dropna().tolist()


@pytest.mark.parametrize(
    ("by", "message"), [(None, "`by` must name"), ("word", "No formula has"), ("grup", "group")]
)
def test_a_question_without_an_answer_is_refused(prior, by, message):
    with pytest.raises(pybcdm.InputError, match=message):
        prior.explanations(by)


def test_a_stored_result_without_rivals_says_what_it_assumed():
    table = pybcdm.load(STORED / "multilevel_v2.bcdm").explanations("group")
    assert "non-decision time" in table.sentences[-1] and "spread" in table.sentences[-1]
    assert table.set_index("explanation")["mean"].notna()["caution"]
