"""The tables and saved results that `analyse` writes beside the report."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pybcdm.models.registry import COMPARED_MODELS
from pybcdm.networks.bundle import COMPARISON
from pybcdm.report.correlations import parameter_correlations
from pybcdm.report.csv_files import write_csv
from pybcdm.report.results import Results
from pybcdm.trials.design_columns import with_design
from pybcdm.trials.ledger import KEPT

EVERYTHING = "everything"
_FOR_EACH_FIT = {
    "summary": lambda fit: with_design(fit.summary(), fit.trials),
    "people": lambda fit: fit.people(),
    "diagnostics": lambda fit: fit.diagnostics(),
    "gof": lambda fit: fit.check().summary(),
    "quantiles": lambda fit: fit.check().quantiles(),
    "ratings": lambda fit: fit.check().ratings(),
    "session": lambda fit: None if fit.trials.order is None else fit.check().session(),
    "correlations": parameter_correlations,
}
FILES = (
    *(f"{model}_{table}.csv" for model in COMPARED_MODELS for table in _FOR_EACH_FIT),
    *(
        f"{table}.csv"
        for table in (
            "comparison",
            "comparison_members",
            "delta_gof",
            "loo",
            "exclusions",
            "effects",
            "explanations",
            "interactions",
            "sensitivity",
            "effect_checks",
            "loo_total",
        )
    ),
    *(
        f"{model}_multilevel{ending}"
        for model in COMPARED_MODELS
        for ending in (".bcdm", "_summary.csv", "_people.csv", "_diagnostics.csv")
    ),
    *(f"{part}.bcdm" for part in (*COMPARED_MODELS, COMPARISON)),
)


def write_tables(results: Results, folder: Path) -> None:
    tables = {"exclusions": exclusions(results), "delta_gof": results.delta_gof, "loo": results.loo}
    for model, fit in results.fits.items():
        tables |= {f"{model}_{name}": make(fit) for name, make in _FOR_EACH_FIT.items()}
    population = results.population
    tables |= population.tables | {"loo_total": population.loo_total}
    tables |= {f"{model}_multilevel_summary": study.summary() for model, study in results.studies.items()}
    for model, study in population.fitted.items():
        tables |= {
            f"{model}_multilevel_people": study.people(),
            f"{model}_multilevel_diagnostics": study.diagnostics(),
        }
    if results.comparison:
        tables |= {
            "comparison": results.comparison.summary(),
            "comparison_members": results.comparison.members(),
        }
    for name, table in tables.items():
        if table is not None:
            write_csv(table, folder / f"{name}.csv")


def exclusions(results: Results) -> pd.DataFrame:
    """`Trials.exclusions` with `left_out_of`: "everything", or the one fit or comparison that set a row aside."""
    tables = [results.trials.exclusions().assign(left_out_of=EVERYTHING)]
    for name, part in results.reported.items():
        ledger = part.trials.ledger
        further = replace(
            results.trials.ledger,
            reasons=ledger.reasons,
            reason_index=np.where(results.trials.ledger.kept, ledger.reason_index, KEPT),
        )
        tables.append(further.exclusions().assign(left_out_of=name))
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
