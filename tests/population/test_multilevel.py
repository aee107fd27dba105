"""A multilevel fit finds known effects, and its tables say what they claim."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pybcdm
from pybcdm.cli import main
from pybcdm.inference.multilevel import PopulationRequest
from pybcdm.report.effects import effects_of
from tests import monte_carlo as mc
from tests.population.studies import CAUTION, CUE, SIZE, frame_of, trials_of
from tests.support import STORED

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
FORMULAS = ["direction ~ cue + size + (1 | word)", "caution ~ group + score"]
QUICK = {"chains": 2, "draws": 200, "max_draws": 200}
STATISTICS = ["mean", "sd", "median", "lower", "upper"]


@pytest.fixture(scope="module", params=["hcdm", "bddm"])
def known(request):
    frame = frame_of(model=request.param)
    return frame, pybcdm.multilevel(trials_of(frame), request.param, FORMULAS, seed=mc.seed(), **QUICK)


@pytest.fixture(scope="module")
def prior():
    return pybcdm.multilevel(
        trials_of(frame_of(6, 4)), "hcdm", FORMULAS, prior_only=True, draws=2500, seed=mc.seed()
    )


@pytest.mark.monte_carlo
def test_known_effects_are_found_in_natural_units(known):
    _, study = known
    means = study.means("a", by="group")
    assert means.columns.tolist() == ["group", *STATISTICS, "r_hat", "ess"]
    caution = study.summary().set_index(["parameter", "term"]).loc["a"].iloc[1]
    # Over seeds its SD is 0.04. That of the posterior is wider, and rough after so short a run.
    mc.assert_close(caution["mean"], np.log(CAUTION), 0.045, within=0.2)
    assert caution["sd"] < np.log(CAUTION) / 2
    assert means["mean"][1] / means["mean"][0] == pytest.approx(np.exp(caution["mean"]), rel=0.05)
    # The words' balance takes most of the slope's posterior SD out of its error.
    for table, truth, share in (
        (study.contrasts("location", by="cue"), CUE, 1),
        (study.slope("location", "size"), SIZE, 0.7),
    ):
        (row,) = table.itertuples()
        mc.assert_close(row.mean, truth, share * row.sd, within=0.8 * truth)
        assert row.p_positive > 0.99 and row.bayes_factor > 30
    assert study.contrasts("location", "cue")["contrast"].tolist() == ["late - early"]
    # Savage and Dickey's ratio for a normal posterior, which is narrower than the prior.
    (row,) = study.slope("caution", "score").itertuples()
    mc.assert_close(row.mean, 0, row.sd, within=2)
    assert row.bayes_factor < np.exp((row.mean / row.sd) ** 2 / 2)


@pytest.mark.monte_carlo
def test_items_and_participants_have_their_estimates(known):
    frame, study = known
    words = frame.groupby("word")[["size", "deviation"]].first()
    items = study.items().query("parameter == 'location'").set_index("word")["mean"]
    locations = SIZE * words["size"] + words["deviation"]
    assert items.corr(locations) > mc.lowest_correlation(0.985, 20, fixed=True)
    deviations = study.deviations("word").set_index("word")["mean"]
    assert deviations.corr(words["deviation"]) > mc.lowest_correlation(0.91, 20, fixed=True)
    people = study.participants()
    assert people.columns.tolist() == ["participant", "condition", "parameter", *STATISTICS, "bound"]
    caution = people.query("parameter == 'a'")["mean"].to_numpy()
    assert len(caution) == 10 and caution[1::2].min() > caution[::2].max()


@pytest.mark.monte_carlo
def test_checks_and_loo_see_a_predictor_that_is_left_out(known):
    _, study = known
    without = pybcdm.multilevel(study.trials, study.model, "caution ~ group", seed=mc.seed(), **QUICK)
    with_size, blind = (
        each.check(40).by("size").query("measure == 'rating'").eval("observed < lower or observed > upper")
        for each in (study, without)
    )
    # The fit has seen these ratings, so its 95% intervals miss them less often than that.
    assert with_size.sum() <= mc.most(len(with_size), 0.02) < blind.sum()
    (row,) = study.loo().against(without.loo()).itertuples()
    assert row.difference > 4 * row.se
    assert pybcdm.compare_loo(study, without)["difference"].sum() == pytest.approx(row.difference)
    assert study.diagnostics()["poor_fit"].sum() <= mc.most(10, 0.01)


def test_it_is_saved_whole_and_goes_to_arviz(known, tmp_path):
    _, study = known
    study.save(tmp_path / "study")
    again = pybcdm.load(tmp_path / "study")
    assert repr(again) == repr(study) and "(1 + cue + size | participant) + (1 | word)" in repr(study)
    pd.testing.assert_frame_equal(
        again.slope("location", "size", within="cue"), study.slope("location", "size", "cue")
    )
    exported, effects = again.to_arviz(log_likelihood=True), study.summary().query("kind == 'effect'")
    np.testing.assert_allclose(
        exported.posterior["effect"].mean(["chain", "draw"]), effects["mean"], rtol=1e-6
    )
    assert exported.log_likelihood["trials"].shape == (2, 200, 400)
    assert study.draws()["b_a_grouppatient"].mean() == pytest.approx(
        effects.set_index(["parameter", "term"])["mean"]["a", "grouppatient"]
    )


def test_a_stored_result_of_version_one():
    study, expected = pybcdm.load(STORED / "multilevel_v1.bcdm"), pd.read_csv(STORED / "multilevel_v1.csv")
    found = pd.concat([study.summary(), study.means("location", "cue"), study.items(), study.participants()])
    np.testing.assert_allclose(found["mean"], expected["mean"], rtol=1e-3, atol=1e-5)
    assert study.loo().elpd.sum() == pytest.approx(expected["elpd"][0], abs=0.05)


def test_a_mean_is_that_of_the_population_and_not_of_its_median_person(prior):
    """With log a normal between people, the mean of a is exp(mean + variance / 2)."""
    kept, place = prior.posterior.kept, prior.design.term_names.index(("a", "(Intercept)"))
    (block,) = [
        each for each in prior.design.groupings[0].blocks if each.parameter == prior.scales.names.index("a")
    ]
    effects, roots = np.zeros_like(kept.effects), [np.zeros_like(each) for each in kept.roots]
    effects[:, place], roots[0][:, block.place.start, 0] = 1.0, 0.5
    fixed = replace(
        prior, posterior=replace(prior.posterior, kept=kept._replace(effects=effects, roots=roots))
    )
    assert fixed.means("a")["mean"][0] == pytest.approx(np.exp(1 + 0.5**2 / 2), rel=0.005)


@pytest.mark.monte_carlo
def test_the_prior_alone_is_no_evidence_and_its_sd_is_the_one_stated(prior):
    (row,) = prior.contrasts("a", "group").itertuples()
    draws = prior.draws()["b_a_grouppatient"]
    # The relative error and bias of a normal kernel's estimate at the mode, with Scott's bandwidth.
    averaged = len(prior.effects.kept.effects)
    width = averaged**-0.2
    mc.assert_close(row.bayes_factor, 1, (2**0.5 * averaged * width) ** -0.5, within=0.2, bias=width**2 / 2)
    mc.assert_shares(row.p_positive, 0.5, averaged, within=0.05)
    assert (
        stats.kstest(draws, stats.norm(0, prior.links().set_index("parameter")["effects"]["a"]).cdf).pvalue
        > mc.ALPHA
    )
    # With a log link, the slope of a is a itself. The bias is that of a geometric against an arithmetic mean.
    slope = prior.means("a")["median"][0]
    mc.assert_close(row.prior_sd / (slope * draws.std()), 1, averaged**-0.5, within=0.17, bias=0.07)
    times = prior.check().replicates()["rt"]
    assert 0.8 < times.median() < 3 and times.quantile(0.9) > 2 * times.quantile(0.1)


def test_a_correlation_with_a_covariate_is_its_share_of_the_spread(prior):
    study = pybcdm.multilevel(prior.trials, "hcdm", "caution ~ score", prior_only=True, chains=1, draws=200)
    explained = (
        study.draws()["b_a_score"] * prior.trials.to_frame().groupby("participant")["score"].first().std()
    )
    expected = explained / np.hypot(explained, study.draws()["sd_participant__a_Intercept"])
    (row,) = study.correlations().query("first == 'a' and second == 'score'").itertuples()
    assert (row.first, row.mean, row.sd) == (
        "a",
        pytest.approx(expected.mean(), abs=1e-4),
        pytest.approx(expected.std(), abs=1e-4),
    )


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda study: study.contrasts("z1", "group"), "give z1 no effect of group"),
        (lambda study: study.means("locaton"), "Did you mean 'location'"),
        (lambda study: study.slope("location", "cue"), "is a factor here"),
        (lambda study: study.means("a", "word"), "No formula has 'word'"),
        (lambda study: study.items("cue"), "must be one of 'word'"),
    ],
)
def test_a_question_that_the_model_cannot_answer_is_refused(prior, question, message):
    with pytest.raises(pybcdm.InputError, match=message):
        question(prior)


def test_the_command_takes_its_covariates_from_the_formulas(tmp_path, capsys):
    frame_of(6, 8).to_csv(tmp_path / "study.csv", index=False)
    command = (
        f"multilevel {tmp_path / 'study.csv'} --model hcdm --rating rating --rt rt --participant participant"
    )
    command += f" --scale 0 100 --chains 1 --draws 100 --max-draws 100 --prior z1=0 --prior a:sd=0.1 --out {tmp_path}"
    assert main([*command.split(), "--formula", "caution ~ group"]) == 0
    (row,) = pd.read_csv(tmp_path / "effects.csv").itertuples()
    study = pybcdm.load(tmp_path / "multilevel.bcdm")
    assert row.comparison == "patient - control" and study.prior_sizes["a"]["sd"] == 0.1
    assert row.lower == pytest.approx(study.contrasts("a", "group")["lower"][0], rel=1e-4)
    assert study.trials.to_frame().eval("(group == 'patient') == (participant % 2 == 1)").all()
    assert main([*command.split(), "--overwrite", "--formula", "caution ~ grup"]) == 2
    assert "did you mean 'group'" in capsys.readouterr().err


@pytest.mark.monte_carlo
def test_the_report_leads_with_the_effects_and_names_a_disagreement(tmp_path):
    frame = frame_of(6, 10, cue=30, size=0).replace({"group": {"patient": "<b>$x$"}})
    options = {
        "rating": "rating",
        "rt": "rt",
        "participant": "participant",
        "condition": "cue",
        "scale": (0, 100),
    }
    analysis = pybcdm.analyse(
        frame,
        tmp_path,
        formulas=["direction ~ cue", "z1 ~ group"],
        method="amortized",
        draws=50,
        seed=mc.seed(),
        **options,
    )
    page = analysis.report.read_text(encoding="utf-8")
    assert page.index('<h2 id="answer"') == page.index("<h2") and "<b>" not in page
    assert re.match(
        "Direction is higher for cue 'late' than for 'early': .* under the BDDM", analysis.findings[0]
    )
    assert (
        analysis.methods.startswith("We fitted multilevel versions") and "6 participants" in analysis.methods
    )
    assert "The multilevel HCDM predicts a trial" in page and "the ensemble" not in page
    assert not analysis.fits and not (tmp_path / "hcdm_summary.csv").exists()
    assert analysis.fits["hcdm"].method == "amortized" and list(analysis.fits) == ["hcdm"]
    total = pd.read_csv(tmp_path / "loo_total.csv").iloc[0]
    assert total["elpd_second"] == pytest.approx(analysis.studies["bddm"].loo().elpd.sum())
    assert pd.read_csv(tmp_path / "effects.csv")["model"].tolist() == ["hcdm", "bddm", "hcdm"]
    assert "<h3>What cue changes</h3>" in page and "shrinkage priors" in page
    explained = pd.read_csv(tmp_path / "explanations.csv").query("by == 'cue' and explanation == 'direction'")
    assert explained["mean"].tolist() == pytest.approx(
        pd.read_csv(tmp_path / "effects.csv")["mean"][:2], rel=1e-4
    )
    effect = effects_of(analysis.studies)[0]
    (sentence,) = replace(effect, table=effect.table.assign(side=[1, 0])).sentences
    assert "disagree on whether direction differs between cue 'late' and 'early'" in sentence

    options = {"method": "amortized", "draws": 50, "single_fits": True, "overwrite": True}
    fuller = pybcdm.analyse(analysis.studies["hcdm"], tmp_path, **options)
    assert list(fuller.fits) == ["hcdm", "bddm"] and not (tmp_path / "loo_total.csv").exists()
    assert "Findings for each participant alone" in fuller.report.read_text(encoding="utf-8")


@pytest.mark.filterwarnings("default::pybcdm.DataWarning")
def test_a_report_warns_once_of_what_both_models_meet(tmp_path, monkeypatch):
    frame = frame_of(4, 5)
    frame.loc[0, "size"] = np.nan
    run = PopulationRequest.run
    monkeypatch.setattr(
        PopulationRequest, "run", lambda request, effort: run(request, effort, prior_only=True)
    )
    with pytest.warns(pybcdm.DataWarning) as caught:
        analysis = pybcdm.analyse(trials_of(frame), tmp_path, formulas="direction ~ size", draws=50)
    assert sum("no value of" in str(each.message) for each in caught) == 1
    assert analysis.report.read_text(encoding="utf-8").count("Set aside 1 trial with no value") == 1
