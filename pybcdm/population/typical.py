"""A population like those of five real studies, for a design that has no pilot.

typical.json has, by model and on the link scale, the median over those studies of each parameter's average, of its SD
between people, and of its SD between a person's conditions; and the mean correlations over people.
benchmarks/typical_population.py writes it.
"""

import json
from importlib.resources import files

import numpy as np

from pybcdm.errors import InputError
from pybcdm.population.design import PopulationDesign
from pybcdm.population.posterior import Snapshot
from pybcdm.population.priors import PopulationPrior
from pybcdm.population.scales import Scales
from pybcdm.population.standardisation import standardised

# Alike draws, so that the error of the population's averages evens out.
_COPIES = 40


def generic_name(name: str, scales: Scales, rating_scale: tuple[float, float]) -> str:
    """An anchor goes by its place as a share of the scale, and a measured speed by its measure."""
    if scales.speed_measure is not None and name == scales.prior.model.speed:
        return scales.speed_measure.name
    kind, _, place = name.rpartition("_")
    if kind not in ("anchor", "width", "offset") or place == "exact":
        return name
    return f"{kind}_{(float(place) - rating_scale[0]) / (rating_scale[1] - rating_scale[0]):.1f}"


def typical_population(
    design: PopulationDesign, scales: Scales, prior: PopulationPrior, rating_scale: tuple[float, float]
) -> Snapshot:
    """Without any effects. SDs that the model takes as given keep those values."""
    tables = json.loads(files("pybcdm.population").joinpath("typical.json").read_text("utf-8"))
    model = scales.prior.model.name
    names = [generic_name(name, scales, rating_scale) for name in scales.names]
    if model not in tables or not set(names) <= set(tables[model]["parameters"]):
        raise InputError(
            "Typical people are known only for the HCDM, and for the BDDM with its speed as `height`."
        )
    typical = [tables[model]["parameters"][name] for name in names]
    standard = [typical[block.parameter]["mean"] * standardised(block).is_intercept for block in design.fixed]
    roots = []
    for grouping, covariance_prior in zip(design.groupings, prior.covariance_priors, strict=True):
        sds = covariance_prior.given.copy()
        owners = np.full(grouping.size, "", object)
        for block in grouping.blocks:
            assert block.bar is not None
            is_level = np.array([not column.term for column in block.basis.columns])
            # A nested term has one effect for each cell. Slopes share the variance between cells.
            n_shares = 1 if block.bar.is_nested else max((~is_level).sum(), 1)
            of_parameter = typical[block.parameter]
            sizes = np.where(is_level, of_parameter["people"], of_parameter["cells"] / np.sqrt(n_shares))
            sds[block.place] = block.bar.sd or sizes
            owners[block.place] = np.where(is_level & block.bar.correlated, names[block.parameter], "")
        known = tables[model]["correlations"]
        correlations = np.array([[known.get(one, {}).get(other, 0.0) for other in owners] for one in owners])
        np.fill_diagonal(correlations, 1)
        roots.append(covariance_prior.to_user @ (sds[:, None] * np.linalg.cholesky(correlations)))
    draw = Snapshot(
        prior.to_user @ np.concatenate(standard), roots, [np.empty((0, len(root))) for root in roots]
    )
    return Snapshot.stacked([draw] * _COPIES)._replace(levels=[])
