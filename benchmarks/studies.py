"""The data that the benchmarks share. They expect the folder `shared` beside the repository.

Some run this with an earlier release, so it uses only what the first one had.
"""

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

import pybcdm
from pybcdm.files import checksum

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
MODELS = ("hcdm", "bddm")
AFFECT_FILE = SHARED / "data" / "affect_data_bf.txt"
AFFECT = {"rating": "affect", "rt": "rt", "participant": "participant", "condition": "outcome"}
AFFECT_RANGES = {"scale": (0, 100), "rt_range": (0.1, 5)}
PLAIN = {name: name for name in ("rating", "rt", "participant", "condition")}

Result = TypeVar("Result")

warnings.simplefilter("ignore", pybcdm.DataWarning)


def study(name: str) -> pybcdm.Trials:
    """ "affect", "similarity", or a model's name for its recovery benchmark."""
    if name == "affect":
        return pybcdm.load_trials(AFFECT_FILE, **AFFECT, **AFFECT_RANGES)
    if name == "similarity":
        path = SHARED / "data" / "similarity_study1.csv"
        return pybcdm.load_trials(
            path, rating="resp", rt="rt", participant="subj", condition="nd", scale=(0, 1)
        )
    return pybcdm.load_trials(SHARED / "recovery" / f"{name}_trials.csv.gz", **PLAIN, scale=(0, 100))


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """The result and its CPU seconds, over all threads; other jobs on the machine hardly change those."""
    start = time.process_time()
    return work(), time.process_time() - start


def kept_fit(name: str, model: str, **options: Any) -> pybcdm.Fit:
    """A slow fit, kept in runs/benchmarks for the next script. Delete that folder after changing code."""
    manifest = (ROOT / "onnx_models" / model / "manifest.json").read_bytes()
    key = checksum(repr(sorted(options.items())).encode() + manifest)[:12]
    path = ROOT / "runs" / "benchmarks" / f"{name}-{model}-{key}.bcdm"
    if not path.exists():
        fit, seconds = timed(lambda: pybcdm.fit(study(name), model, **options))
        fit.save(path)
        path.with_suffix(".seconds").write_text(f"{seconds:.1f}")
    print(f"({name}, {model}, {options}: {path.with_suffix('.seconds').read_text()} CPU s)")
    return pybcdm.load(path)


def cell_means(fit: pybcdm.Fit) -> pd.DataFrame:
    """Posterior means of the parameters, indexed by participant and condition."""
    names, labels = (
        [*fit.prior.model.names, *fit.anchors.names],
        pd.MultiIndex.from_frame(fit.layout.labels()),
    )
    return pd.DataFrame(fit.values.mean(axis=1, dtype=float), labels, names)


def show(title: str, table: pd.DataFrame | pd.Series, digits: int = 3) -> None:
    print(f"\n{title}\n{table.round(digits).to_string()}", flush=True)
