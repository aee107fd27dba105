"""The article's results on its affect data, recomputed by amortized fits and set beside the published ones."""

import numpy as np
import pandas as pd
from studies import MODELS, SHARED, show, study

import pybcdm
from pybcdm.report.correlations import parameter_correlations


def published_correlations() -> pd.DataFrame:
    lines = (SHARED / "MODELS.md").read_text(encoding="utf-8").splitlines()
    rows = [
        line.replace("`", "").strip("| ").split(" | ")
        for line in lines
        if line.startswith(("| HCDM |", "| BDDM |"))
    ]
    columns = ["model", "parameter", "mean_decision_time", "rt_variance", "mean_rating", "rating_variance"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:2]).astype(float)


def main() -> None:
    trials = study("affect")
    published = published_correlations()
    fits = {model: pybcdm.fit(trials, model) for model in MODELS}
    ours = pd.concat(
        {model.upper(): parameter_correlations(fit).set_index("parameter") for model, fit in fits.items()}
    )
    table = ours.loc[published.index].map("{:.2f}".format)
    for column in published:
        table[column] += published[column].map(" ({:.2f})".format)
    show("Correlations over 860 cells (published in brackets)", table)

    people = pybcdm.compare(trials).summary().merge(pybcdm.delta_gof(*fits.values()))
    people["gof_agrees"] = (people["delta_gof"] > 0) == (people["p_hcdm"] > 0.5)
    sds = (
        trials.to_frame().groupby(["participant", "condition"])["rating"].std().groupby("participant").mean()
    )
    people["rating_sd"] = sds.to_numpy() * np.pi / 100
    groups = people.groupby("evidence")
    table = groups.agg(people=("sd", "size"), gof_agrees=("gof_agrees", "mean"), members_sd=("sd", "mean"))
    show(
        "Evidence, with quantiles of the rating SD on [0, π]",
        table.join(groups["rating_sd"].quantile([0.05, 0.5, 0.95]).unstack()),
        2,
    )
    print(f"ΔGOF agrees in sign for {people['gof_agrees'].mean():.0%} of all.")


if __name__ == "__main__":
    main()
