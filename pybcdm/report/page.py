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
from pybcdm.report import page_tables, plots
from pybcdm.report.effects import Effect
from pybcdm.report.findings import findings_of
from pybcdm.report.plots.effects import effect_under_each
from pybcdm.report.plots.style import as_png
from pybcdm.report.results import Results
from pybcdm.results.convergence_words import convergence_in_words
from pybcdm.results.printout import describe_method
from pybcdm.sampling.mcmc import CHAINS, GOOD_ESS, GOOD_R_HAT
from pybcdm.sampling.pareto import reliable_k
from pybcdm.trials.wording import counted

MOST_DIAGRAMS = 20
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
        findings=findings_of(results)[len(results.effects) :],
        effect_figure=partial(_effect_figure, results),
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


def _effect_figure(results: Results, effect: Effect) -> Figure:
    studies = {model: (results.studies[model], value) for model, value in effect.values.items()}
    return effect_under_each(studies, effect.column, effect.within or None)


def _data_notes(results: Results) -> list[str]:
    """Each note once, with the parts of the analysis that it is about."""
    sources: dict[str, list[str]] = {}
    for name, part in results.parts.items():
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
