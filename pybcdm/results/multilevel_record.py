"""A multilevel result as it is saved. The draws are in the user's coding, so they outlive any change of sampler."""

from dataclasses import asdict
from typing import Any

from pybcdm.errors import FormatError
from pybcdm.population.convergence import ALL
from pybcdm.population.formulas import Bar, Formula, Term, Variable
from pybcdm.population.posterior import Posterior, Snapshot
from pybcdm.population.spikes import Widths
from pybcdm.results import archive
from pybcdm.results.archive import Record

KIND = "multilevel"
# Version 2 added `centred` to the terms with a bar, version 3 all that `rivals` brought, and version 4
# `converge`, `spike_widths` and the divergences.
VERSION = 4
_PLAIN = ("prior_sizes", "prior_only")
_DIVERGENCES = ("divergent", "divergent_by_person")
_WIDTHS_OF_VERSION_3 = Widths(widths=(0.05, 1.0), shares=(0.75, 0.25))
_FLAGS = ("rivals", "measures_speed")


def to_record(result: Any) -> Record:
    header, arrays = archive.model_parts(result)
    header |= {
        name: getattr(result, name)
        for name in (*_PLAIN, *_FLAGS, "asked", "spiked", "spike_widths", "converge")
    }
    header |= {
        "multilevel_version": VERSION,
        "formulas": [asdict(formula) for formula in result.completed],
        "added": [asdict(formula) for formula in result.added],
        "groupings": len(result.posterior.kept.roots),
    }
    arrays |= archive.prefixed("kept", result.posterior.kept.to_arrays())
    arrays |= dict(zip(("prior_mean", "prior_covariance"), result.effects_prior, strict=True))
    arrays |= {name: each for name in _DIVERGENCES if (each := getattr(result.posterior, name)) is not None}
    return Record(KIND, result.trials, header, arrays | {"quantities": result.posterior.quantities})


def fields_in(record: Record) -> dict[str, Any]:
    _, _, header, arrays = record
    if header["multilevel_version"] > VERSION:
        raise FormatError(
            "This multilevel result is in a newer format than this release reads. Upgrade pybcdm."
        )
    kept = Snapshot.from_arrays(archive.under("kept", arrays), header["groupings"])
    return {
        "optional_habits": archive.habits_in(record),
        "completed": tuple(map(_formula, header["formulas"])),
        "asked": tuple(header["asked"]),
        "added": tuple(map(_formula, header.get("added", ()))),
        "spiked": tuple(header.get("spiked", ())),
        "posterior": Posterior(
            arrays["quantities"], kept, **{name: arrays.get(name) for name in _DIVERGENCES}
        ),
        "spike_widths": Widths(*map(tuple, header.get("spike_widths", _WIDTHS_OF_VERSION_3))),
        "converge": header.get("converge", ALL),
        "effects_prior": (arrays["prior_mean"], arrays["prior_covariance"]),
        **{name: header[name] for name in _PLAIN},
        **{name: header.get(name, False) for name in _FLAGS},
        **archive.model_fields_in(record),
    }


def _formula(record: dict[str, Any]) -> Formula:
    bars = [
        Bar(**bar | {"terms": _terms(bar["terms"]), "group": tuple(bar["group"])}) for bar in record["bars"]
    ]
    return Formula(record["parameter"], _terms(record["terms"]), tuple(bars))


def _terms(records: list[list[dict[str, Any]]]) -> tuple[Term, ...]:
    return tuple(tuple(Variable(**each) for each in term) for term in records)
