"""MCMC on real studies: convergence, cost, agreement with amortized fits, and LOO."""

import argparse

import numpy as np
import pandas as pd
from studies import MODELS, cell_means, kept_fit, show, study

import pybcdm


def between_seeds(one: pybcdm.Fit, other: pybcdm.Fit) -> dict[str, float]:
    """Means that lie a whole posterior sd apart show a peak that one of the runs missed."""
    means, variances = (
        [getattr(fit.values, name)(axis=1, dtype=float) for fit in (one, other)] for name in ("mean", "var")
    )
    apart = (np.abs(means[0] - means[1]) > np.sqrt(np.mean(variances, axis=0))).any(axis=1)
    return {
        "converged %, the worse seed": min(
            100 * (1 - fit.sampling["unsettled"].mean()) for fit in (one, other)
        ),
        "people with separate peaks": one.diagnostics()["separate_peaks"].sum(),
        "lowest r between the seeds": cell_means(one).corrwith(cell_means(other)).min(),
        "people whose means lie 1 sd apart": len(set(one.layout.design.person_of_cell[apart])),
    }


def describe_model(name: str, model: str) -> pybcdm.Fit:
    amortized = kept_fit(name, model)
    sampled = kept_fit(name, model, method="mcmc")
    runs = between_seeds(sampled, kept_fit(name, model, method="mcmc", seed=2))
    show(f"{name}, {model.upper()}", pd.Series(runs))

    flags = amortized.diagnostics().set_index("participant")
    quick = cell_means(amortized)
    slow = cell_means(sampled).loc[quick.index]
    trusted = ~flags.loc[quick.index.get_level_values("participant"), "flagged"].to_numpy()
    agreement = {
        f"amortized, all {len(flags)}": quick.corrwith(slow),
        f"amortized, {(~flags['flagged']).sum()} not flagged": quick[trusted].corrwith(slow[trusted]),
    }
    show(f"{name}, {model.upper()}: r with the MCMC means", pd.DataFrame(agreement).T)
    show("Flags of the amortized fit", flags.select_dtypes(bool).sum().to_frame().T)
    return sampled


def main(name: str) -> None:
    people = pybcdm.compare_loo(*(describe_model(name, model) for model in MODELS))
    people = people.merge(pybcdm.compare(study(name)).summary())
    people["agree"] = (people["difference"] > 0) == (people["p_hcdm"] > 0.5)
    show(
        f"{name}: LOO (first is the HCDM) against the ensemble",
        pd.crosstab(people["evidence"], people["preferred"]),
    )
    strong = people["evidence"] != "mixed"
    print(
        f"Same sign for {people['agree'].mean():.0%} of all, {people.loc[strong, 'agree'].mean():.0%} of the strong."
    )
    print(f"Pareto k is over its threshold for {people['unreliable'].sum()} trials.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["affect", "similarity"])
    main(parser.parse_args().study)
