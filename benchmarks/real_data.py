"""MCMC on real studies: convergence, cost, agreement with amortized fits, LOO, and what anchors do."""

import argparse

import numpy as np
import pandas as pd
from studies import MODELS, cell_means, kept_fit, show, study

import pybcdm


def describe_model(name: str, model: str) -> pybcdm.Fit:
    amortized, sampled = kept_fit(name, model), kept_fit(name, model, method="mcmc")
    anchored = kept_fit(
        name, model, method="mcmc", anchors=tuple(np.linspace(*sampled.trials.scale, 3).tolist())
    )
    for label, fit in (("MCMC", sampled), ("MCMC with anchors", anchored)):
        print(f"{label}: {1 - fit.sampling['unsettled'].mean():.1%} have R-hat <= 1.05 and ESS >= 200")

    flags = amortized.diagnostics().set_index("participant")
    quick = cell_means(amortized)
    slow = cell_means(sampled).loc[quick.index]
    trusted = ~flags.loc[quick.index.get_level_values("participant"), "flagged"].to_numpy()
    agreement = {
        f"amortized, all {len(flags)}": quick.corrwith(slow),
        f"amortized, {(~flags['flagged']).sum()} not flagged": quick[trusted].corrwith(slow[trusted]),
    }
    if name == "affect":
        agreement["MCMC, second seed"] = cell_means(kept_fit(name, model, method="mcmc", seed=2)).corrwith(
            slow
        )
    show(f"{name}, {model.upper()}: r with the MCMC means", pd.DataFrame(agreement).T)
    show("Flags of the amortized fit", flags.select_dtypes(bool).sum().to_frame().T)

    people = pybcdm.compare_loo(anchored, sampled).set_index("participant")
    people["before"], people["after"] = (
        fit.check().summary()["gof_rating"].to_numpy() for fit in (sampled, anchored)
    )
    people["better"], people["worse"] = people["preferred"] == "first", people["preferred"] == "second"
    table = people.groupby(flags["clusters"]).agg(
        people=("se", "size"),
        elpd_gain=("difference", "mean"),
        better=("better", "sum"),
        worse=("worse", "sum"),
        gof_before=("before", "mean"),
        gof_after=("after", "mean"),
    )
    show(
        "Anchors, by the flag for clusters",
        table.assign(gof_ratio=table["gof_after"] / table["gof_before"]),
        2,
    )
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
    print(f"Pareto k is over 0.7 for {people['unreliable'].sum()} trials.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["affect", "similarity"])
    main(parser.parse_args().study)
