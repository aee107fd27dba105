"""What the package offers, as plain data. `python -m tests.interface FILE` records it for a release."""

import argparse
import dataclasses
import importlib
import inspect
import json
import sys
from pathlib import Path

import pybcdm
from tests.population.studies import frame_of, trials_of
from tests.support import load, typical_frame

COMMANDS = ("analyse", "fit", "multilevel", "loo", "simulate", "validate", "train")


def arguments_of(function):
    return [
        {
            "name": each.name,
            "kind": each.kind.name,
            "default": None
            if each.default is each.empty
            else repr(each.default).replace(pybcdm.__version__, "VERSION"),
        }
        for each in inspect.signature(function).parameters.values()
    ]


def offered_names():
    """Each public name, with its arguments if it takes any."""
    things = {name: getattr(pybcdm, name) for name in dir(pybcdm)}
    things |= {f"plots.{name}": getattr(pybcdm.plots, name) for name in pybcdm.plots.__all__}
    for name, kind in list(things.items()):
        if dataclasses.is_dataclass(kind):
            members = {*dir(kind), *(field.name for field in dataclasses.fields(kind))}
            things |= {f"{name}.{each}": getattr(kind, each, None) for each in members if each[0] != "_"}
    return {
        name: arguments_of(thing) if inspect.isfunction(thing) or dataclasses.is_dataclass(thing) else []
        for name, thing in sorted(things.items())
    }


def offered_flags():
    flags = {}
    for command in COMMANDS:
        importlib.import_module(f"pybcdm.commands.{command}").add_arguments(
            parser := argparse.ArgumentParser()
        )
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                flags[f"{command} {flag}"] = {
                    "values": action.nargs,
                    "default": repr(action.default),
                    "required": action.required,
                    "choices": list(action.choices or []),
                }
    return flags


def offered_columns():
    trials = load(typical_frame(people=["one"]))
    hcdm, bddm = (pybcdm.fit(trials, model, 100, method="mcmc", anchors=[50]) for model in ("hcdm", "bddm"))
    results = {
        "Trials": (trials, ["to_frame", "exclusions"]),
        "Fit of the HCDM": (hcdm, ["summary", "draws", "diagnostics", "people"]),
        "Fit of the BDDM": (bddm, ["draws"]),
        "PredictiveCheck": (hcdm.check(5), ["summary", "cells", "quantiles", "replicates"]),
        "Loo": (hcdm.loo(), ["summary", "pointwise"]),
        "Comparison": (pybcdm.compare(trials), ["summary", "members"]),
        "Recovery": (pybcdm.validate("hcdm", people=4, draws=20), ["summary", "estimates"]),
        "Classification": (pybcdm.validate("comparison", people=4), ["summary", "calibration", "confusion"]),
    }
    tables = {
        f"{name}.{each}": getattr(result, each)() for name, (result, own) in results.items() for each in own
    }
    tables |= {
        "Fit.sampling": hcdm.sampling,
        "compare_loo": pybcdm.compare_loo(hcdm, bddm),
        "delta_gof": pybcdm.delta_gof(hcdm, bddm),
        "simulate": typical_frame(),
        "plots.parameter_correlations": pybcdm.plots.parameter_correlations(hcdm),
    }
    return {name: list(table) for name, table in (tables | multilevel_tables(rivals=False)).items()}


def multilevel_tables(**options):
    formulas = ["direction ~ cue + size + (1 | word)", "caution ~ group + score"]
    trials = trials_of(frame_of(4, 4).assign(trial=range(32)), order="trial")
    study = pybcdm.multilevel(
        trials, "hcdm", formulas, anchors=[50], chains=1, draws=40, max_draws=40, **options
    )
    plain = ["summary", "links", "draws", "correlations", "participants", "people", "items", "deviations"]
    tables = {f"Multilevel.{name}": getattr(study, name)() for name in [*plain, "diagnostics"]}
    return tables | {
        "Multilevel.means": study.means("a", "group"),
        "Multilevel.contrasts": study.contrasts("location", "cue"),
        "Multilevel.slope": study.slope("location", "size", "cue"),
        "Multilevel.profile": study.profile("location", "size", "cue")[0],
        "Loo.against": study.loo().against(study.loo()),
        "PredictiveCheck.by": study.check(5).by("group"),
        "PredictiveCheck.ratings": study.check(5).ratings(),
        "PredictiveCheck.session": study.check(5).session(),
        "Trials.to_frame with covariates": trials.to_frame(),
    }


if __name__ == "__main__":
    offered = {"names": offered_names(), "flags": offered_flags(), "columns": offered_columns()}
    parts = [
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n }"
        for part, entries in offered.items()
    ]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")
