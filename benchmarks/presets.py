"""The paper preset and the default, trained for about the same CPU time, on the recovery benchmark."""

import argparse

import pandas as pd
from accuracy import error_ratios
from studies import ROOT, show, study

import pybcdm
from pybcdm.networks.bundle import open_bundle

# Steps that take two or three CPU minutes on a Zen 3 core. The table shows the minutes really spent.
STEPS = {"hcdm": {"default": 1800, "paper": 155}, "bddm": {"default": 1800, "paper": 40}}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=list(STEPS))
    model = parser.parse_args().model
    rows = {}
    for preset, steps in STEPS[model].items():
        budget = {"steps": steps, "likelihood_steps": 0, "validation_people": 20}
        out = ROOT / "runs" / "benchmarks" / f"{model}-{preset}"
        pybcdm.train(
            {"budget": budget},
            model=model,
            preset=preset,
            out=out,
            overwrite=True,
        )
        minutes = open_bundle(model, out).manifest["training"]["networks"]["posterior"]["cpu_minutes"]
        ratios = error_ratios(pybcdm.fit(study(model), model, draws=100, networks=out))
        rows[preset] = {"steps": steps, "CPU minutes": minutes, **ratios}
    show(f"{model.upper()}: error ratios", pd.DataFrame(rows).T, 2)
