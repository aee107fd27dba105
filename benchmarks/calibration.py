"""Coverage of 90% intervals, on 1,000 fresh people for each design."""

import argparse
from typing import Any

import pandas as pd
from studies import MODELS, show

import pybcdm

DESIGNS: dict[str, dict[str, Any]] = {
    "4 x 45": {},
    "1 x 100": {"conditions": 1, "trials": 100},
    "2 x 12": {"conditions": 2, "trials": 12},
    "16 unbalanced": {"trials": [5, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48, 60, 80, 100]},
    "2 x 600": {"conditions": 2, "trials": 600},
    "5 s cut": {"rt_range": (0.1, 5)},
    "1.5 s cut": {"conditions": 2, "rt_range": (0.1, 1.5)},
    "11 points": {"points": 11},
    "10% guesses": {"guesses": 0.1},
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="amortized", help="with mcmc, only 4 x 45 is run")
    parser.add_argument("--models", nargs="+", default=MODELS)
    parser.add_argument("--habits", action="store_true")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    arguments = parser.parse_args()
    for model in arguments.models:
        coverage = {}
        designs = [name for name in arguments.designs if arguments.habits or name != "1.5 s cut"]
        for name in designs[: None if arguments.method == "amortized" else 1]:
            result = pybcdm.validate(model, method=arguments.method, habits=arguments.habits, **DESIGNS[name])
            coverage[name] = 100 * result.summary().set_index("parameter")["coverage"]
        show(f"{model.upper()}, {arguments.method}: coverage in %", pd.DataFrame(coverage).T, 1)
