"""report.html: one page that holds its own figures and styles."""

import base64
import platform
import re
from functools import partial

import numpy as np
import onnxruntime
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from pybcdm.models.habits.choice import RIVALS
from pybcdm.networks.bundle import MANIFEST, read_manifest, shipped_folder
from pybcdm.report import page_tables, plots, population_words
from pybcdm.report.effects import Effect, convergence_cautions
from pybcdm.report.findings import findings_of, of_single_people
from pybcdm.report.plots.contrasts import contrasts_under_each
from pybcdm.report.plots.effects import effect_under_each
from pybcdm.report.plots.style import as_png
from pybcdm.report.results import Results
from pybcdm.results.convergence_words import convergence_in_words
from pybcdm.results.ends import MOVES_TO_AN_END, advice_to_fit
from pybcdm.results.explanations import UNFORESEEN
from pybcdm.results.multilevel import Multilevel
from pybcdm.results.printout import describe_method
from pybcdm.sampling.mcmc import CHAINS, GOOD_ESS, GOOD_R_HAT
from pybcdm.sampling.pareto import reliable_k
from pybcdm.trials.wording import counted

MOST_DIAGRAMS = 20
_CAVEATS = (MOVES_TO_AN_END, UNFORESEEN)
_NUMERIC = re.compile(r"–|over 100|-?[\d,.]+( to -?[\d.]+)?")


def render(results: Results) -> str:
    environment = Environment(
        loader=PackageLoader("pybcdm.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"data_uri": _data_uri, "with_code": _with_code, "counted": counted}
    environment.filters |= {"numeric_columns": _numeric_columns, "describe_method": describe_method}
    environment.tests |= {"all_true": all, "any_true": any}
    return environment.get_template("report.html").render(
        results=results,
        population=results.population,
        findings=of_single_people(results) if results.studies else findings_of(results),
        words=population_words,
        cautions=convergence_cautions(results.studies),
        explanation_words=_explanation_words(results),
        under_each=partial(_under_each, results),
        contrasts_figure=contrasts_under_each,
        means_figure=effect_under_each,
        convergence=convergence_in_words,
        data_notes=_data_notes(results),
        tables=page_tables,
        plots=plots,
        most_diagrams=MOST_DIAGRAMS,
        mcmc={"chains": CHAINS, "r_hat": GOOD_R_HAT, "ess": GOOD_ESS},
        reliable_k=reliable_k,
        rival_habits=RIVALS,
        shipped=[read_manifest(path.parent)["checksum"] for path in shipped_folder().glob(f"*/{MANIFEST}")],
        libraries={
            "Python": platform.python_version(),
            "ONNX Runtime": onnxruntime.__version__,
            "NumPy": np.__version__,
        },
    )


def _under_each(results: Results, effect: Effect) -> dict[str, tuple[Multilevel, str]]:
    return {model: (results.studies[model], value) for model, value in effect.values.items()}


def _explanation_words(results: Results) -> dict[tuple[str, str], str]:
    """By predictor and model. A caveat stands once: in the answer, or else under the first model that has it."""
    words = {}
    for column, by_model in results.population.explained.items():
        effects = [
            effect for effect in results.population.effects if effect.column == column and not effect.within
        ]
        said = {MOVES_TO_AN_END} if any(effect.caveat for effect in effects) else set()
        for model, table in by_model.items():
            caveats = {sentence: key for sentence in table.sentences for key in _CAVEATS if key in sentence}
            words[column, model] = " ".join(each for each in table.sentences if caveats.get(each) not in said)
            for other in results.studies:
                words[column, model] = words[column, model].replace(advice_to_fit(other), "")
            said |= set(caveats.values())
    return words


def _data_notes(results: Results) -> list[str]:
    """Each note once, with the parts of the analysis that it is about."""
    sources: dict[str, list[str]] = {}
    for name, part in results.reported.items():
        for note in part.notes:
            sources.setdefault(note, []).append(page_tables.part_name(name))
    return [*results.trials.notes, *(f"For {' and '.join(parts)}: {note}" for note, parts in sources.items())]


def _data_uri(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(as_png(figure)).decode()


def _with_code(text: str) -> Markup:
    """Messages put options in backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _numeric_columns(table: pd.DataFrame) -> list[bool]:
    return [place > 0 and all(map(_NUMERIC.fullmatch, table[name])) for place, name in enumerate(table)]
