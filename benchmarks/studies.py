"""The data that the benchmarks share. They expect the folder `shared` beside the repository.

Some run this with an earlier release, so it uses only what the first one had.
"""

import inspect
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
STUDIES: dict[str, tuple[str, dict[str, Any]]] = {
    "affect": (AFFECT_FILE.name, AFFECT | AFFECT_RANGES | {"order": True}),
    "similarity": (
        "similarity_study1.csv",
        PLAIN
        | {"rating": "resp", "participant": "subj", "condition": "nd", "scale": (0, 1), "order": "trial"},
    ),
    "wordlikeness": ("wordlikeness.csv", PLAIN | {"condition": None, "scale": (0, 100), "order": "trial"}),
    "pain": (
        "pain.csv",
        PLAIN
        | {
            "condition": ["cue", "heat"],
            "scale": (0, 180),
            "rt_range": (0.1, 4),
            "order": ["session", "trial"],
        },
    ),
    "orientation": (
        "orientation.csv",
        PLAIN | {"condition": "instruction", "scale": (0, 100), "rt_range": (0.1, 2.5), "order": "trial"},
    ),
}

Result = TypeVar("Result")

warnings.simplefilter("ignore", pybcdm.DataWarning)


def study(name: str, **options: Any) -> pybcdm.Trials:
    """One of STUDIES, or a model's name for its recovery benchmark. The affect data's rows are in order."""
    if name not in STUDIES:
        return pybcdm.load_trials(SHARED / "recovery" / f"{name}_trials.csv.gz", **PLAIN, scale=(0, 100))
    file, own = STUDIES[name]
    if "order" not in inspect.signature(pybcdm.load_trials).parameters:
        own = {key: value for key, value in own.items() if key != "order"}
    return pybcdm.load_trials(SHARED / "data" / file, **own, **options)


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
    """Posterior means of the parameters and derived values, indexed by participant and condition."""
    means = {name: draws.mean(axis=1) for name, draws in fit.columns().items()}
    return pd.DataFrame(means, pd.MultiIndex.from_frame(fit.layout.labels()))


def show(title: str, table: pd.DataFrame | pd.Series, digits: int = 3) -> None:
    print(f"\n{title}\n{table.round(digits).to_string()}", flush=True)
