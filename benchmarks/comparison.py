"""The ensemble's accuracy and expected calibration error, on 10,000 fresh people for each design."""

from typing import Any

import pandas as pd
from studies import show

import pybcdm

DESIGNS: dict[str, dict[str, Any]] = {
    "4 x 45": {},
    "2 x 20": {"conditions": 2, "trials": 20},
    "4 x 45, 11 points": {"points": 11},
}

if __name__ == "__main__":
    results = {
        name: pybcdm.validate("comparison", people=10_000, guesses=0.1, **design)
        for name, design in DESIGNS.items()
    }
    show("With 10% contaminants", pd.concat({name: result.summary() for name, result in results.items()}), 4)
