"""Error ratios on the recovery benchmark: our mean absolute error over the reference's."""

import argparse

import pandas as pd
from studies import MODELS, SHARED, cell_means, kept_fit, show

import pybcdm


def error_ratios(fit: pybcdm.Fit) -> pd.Series:
    truth, reference = (
        pd.read_csv(SHARED / "recovery" / f"{fit.model}_{part}.csv", index_col=["participant", "condition"])
        for part in ("truth", "reference")
    )
    names = [name for name in fit.prior.model.names if name != "p_guess"]
    ratios = (cell_means(fit) - truth)[names].abs().mean(skipna=False) / (reference - truth)[
        names
    ].abs().mean()
    return pd.concat([ratios, pd.Series({"mean": ratios.mean(), "worst": ratios.max()})])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["amortized", "mcmc"])
    methods = parser.parse_args().methods
    for model in MODELS:
        ratios = {method: error_ratios(kept_fit(model, model, method=method)) for method in methods}
        show(model.upper(), pd.DataFrame(ratios).T)
