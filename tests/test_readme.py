"""The README's Python runs, here with a short chain, and gives the figure that it states."""

import re
import shlex
from functools import partial

import pytest

import pybcdm
from pybcdm.cli import main
from pybcdm.report import analysis
from tests import monte_carlo as mc
from tests.support import ROOT

README = (ROOT / "README.md").read_text("utf-8")


@pytest.mark.monte_carlo
@pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
def test_the_example_and_the_demo_answer_the_question(tmp_path, monkeypatch):
    short = partial(pybcdm.multilevel, chains=1, draws=400, max_draws=400, seed=mc.seed())
    monkeypatch.setattr(pybcdm, "multilevel", short)
    monkeypatch.chdir(tmp_path)
    code = re.search("```python\n(.*?)```", README, re.DOTALL)[1]
    names = {}
    exec(code.replace('"data/', f'"{ROOT.as_posix()}/data/'), names)
    study = names["study"]
    stated = re.search(r"about ([\d.]+), on a level of ([\d.]+)", README).groups()
    for figure, table in zip(stated, (study.contrasts("a", "group"), study.means("a", "group")), strict=True):
        row = table.iloc[0]
        mc.assert_close(row["mean"], float(figure), row["sd"] / row["ess"] ** 0.5, within=0.6, bias=0.05)
    assert "Caution is higher for group" in (tmp_path / "results" / "report.html").read_text("utf-8")

    asked = {}
    monkeypatch.setattr(
        analysis, "analyse", lambda trials, _, formulas, **__: asked.update(trials=trials, formulas=formulas)
    )
    monkeypatch.chdir(ROOT)
    recipe = re.search(r"\$\(BIN\)/pybcdm (.*?)\n\n", (ROOT / "Makefile").read_text("utf-8"), re.DOTALL)[1]
    assert main(shlex.split(recipe.replace("\\\n", ""))) == 0
    assert asked["trials"].to_frame().equals(names["trials"].to_frame())
    assert all(f'"{formula}"' in code for formula in asked["formulas"])
