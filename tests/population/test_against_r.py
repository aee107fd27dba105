"""On random designs, our columns are those of R's model.matrix, and our means and contrasts those of emmeans.

Both get the same draws, and the same weights: the other predictors as the study had them, each person alike.
"""

import json
import os
import shutil
import subprocess
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pybcdm
from pybcdm.seeds import label_text
from tests.population.designs import FACTORS, KINDS, random_design
from tests.support import load

pytestmark = [pytest.mark.with_r, pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")]
N_DESIGNS = 16 * len(KINDS)
# Far from the ends of the scale, `phi` is its own link value.
PRIORS = {"effects": 0.03, "sd": 0.005}
TOLERANCE = {"rtol": 0, "atol": 2e-6}


def drawn(design, seed):
    trials = load(design.frame, condition="dose", covariates=[*FACTORS, "load"])
    options = {"anchors": None, "prior_only": True, "chains": 1, "draws": 10, "seed": seed}
    study = pybcdm.multilevel(trials, "hcdm", f"phi ~ {design.terms}", priors={"phi": PRIORS}, **options)
    block = study.design.fixed[study.scales.names.index("phi")]
    effects = study.posterior.kept.effects[:, block.place]
    to_constant = np.linalg.lstsq(block.basis.fitted_matrix, np.ones(len(trials)), rcond=None)[0]
    effects += np.outer(np.pi / 2 - (effects @ block.basis.fitted_matrix.T).mean(axis=1), to_constant)
    return study, block.basis, effects


def for_r(design, study, basis, effects):
    frame = study.trials.to_frame().rename(columns={"condition": "dose"})
    levels = {name: design.frame[name].cat.categories.tolist() for name in FACTORS}
    if design.kind == "dose as a factor":
        levels["dose"] = sorted(set(frame["dose"]))
    question = {
        "terms": design.terms,
        "by": design.by,
        "within": design.within,
        "covariate": design.covariate,
    }
    return question | {
        "data": frame.to_dict("list"),
        "levels": levels,
        "names": basis.names,
        "draws": effects.tolist(),
    }


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    if not shutil.which("Rscript") and not os.environ.get("PYBCDM_REQUIRE_R"):
        pytest.skip("this needs R with emmeans and jsonlite")
    folder = tmp_path_factory.mktemp("designs")
    designs = [random_design(seed) for seed in range(N_DESIGNS)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pybcdm.DataWarning)
        ours = [(design, *drawn(design, seed)) for seed, design in enumerate(designs)]
    (folder / "ours.json").write_text(json.dumps([for_r(*case) for case in ours]))
    script = Path(__file__).with_name("reference.R")
    done = subprocess.run(
        ["Rscript", script, "ours.json", "theirs.json"], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return [
        (*case, theirs)
        for case, theirs in zip(ours, json.loads((folder / "theirs.json").read_text()), strict=True)
    ]


def by_label(labels, columns):
    return [tuple(map(label_text, row)) for row in pd.DataFrame(labels)[columns].to_numpy(object)]


def compared(question, theirs, columns, message):
    """Counts the rows that both estimate, and those that both refuse."""
    expected = dict(zip(by_label(theirs["labels"], columns), np.array(theirs["draws"], float), strict=True))
    try:
        table = question()
    except pybcdm.InputError as refusal:
        assert "cannot estimate" in str(refusal) and np.isnan(list(expected.values())).all(), message
        return Counter(refused=len(expected))
    # R's contrasts run both ways round.
    assert len(table) * (2 if "contrast" in columns else 1) == len(expected), message
    draws = np.array([expected[label] for label in by_label(table, columns)])
    statistics = [draws.mean(axis=1), draws.std(axis=1, ddof=1), np.quantile(draws, 0.025, axis=1)]
    np.testing.assert_allclose(table[["mean", "sd", "lower"]].T, statistics, **TOLERANCE, err_msg=message)
    return Counter(estimated=table["mean"].notna().sum(), refused=table["mean"].isna().sum())


def test_the_columns_are_those_of_model_matrix(cases):
    for design, _, basis, effects, theirs in cases:
        assert sorted(":".join(sorted(name.split(":"))) for name in basis.names) == sorted(theirs["names"]), (
            design.kind
        )
        np.testing.assert_allclose(basis.fitted_matrix @ effects[0], theirs["trials"], atol=1e-10)


def test_means_and_contrasts_are_those_of_emmeans(cases):
    means = Counter()
    contrasts = Counter()
    for seed, (design, study, _, _, theirs) in enumerate(cases):
        columns = [*design.by, *design.within]
        message = f"seed {seed}: {design.terms}, {design.by} within {design.within}"
        means += compared(lambda: study.means("phi", columns), theirs["means"], columns, message)  # noqa: B023
        contrasts += compared(
            lambda: study.contrasts("phi", design.by, design.within),  # noqa: B023
            theirs["contrasts"],
            [*design.within, "contrast"],
            message,
        )
    assert min(means["estimated"], contrasts["estimated"]) > 2 * N_DESIGNS
    assert min(means["refused"], contrasts["refused"]) >= 10


def test_slopes_are_those_of_emtrends(cases):
    with_slopes = [case for case in cases if case[0].covariate]
    assert len(with_slopes) > 40
    for design, study, _, _, theirs in with_slopes:
        (row,) = study.slope("phi", design.covariate).itertuples()
        (draws,) = np.array(theirs["slope"]["draws"])
        np.testing.assert_allclose([row.mean, row.sd], [draws.mean(), draws.std(ddof=1)], **TOLERANCE)
