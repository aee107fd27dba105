"""How loading scales: CPU time and peak memory for ten times the data, over those for the data once."""

import csv
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from studies import AFFECT, AFFECT_FILE, AFFECT_RANGES, show

from pybcdm import DataWarning, Trials, load_trials

COPIES = 10
REPEATS = 5
Loader = Callable[[], Trials]


def copied(study: pd.DataFrame, copies: int) -> pd.DataFrame:
    """Each copy has its own people and RTs, since the loader parses each distinct cell only once."""
    people = study["participant"].max()
    parts = [
        study.assign(participant=study["participant"] + i * people, rt=study["rt"] - i * 1e-7)
        for i in range(copies)
    ]
    return pd.concat(parts, ignore_index=True)


def one_file(study: pd.DataFrame, folder: Path) -> Loader:
    """In the affect data's own layout."""
    path = folder / "study.txt"
    numbered = study.rename(index=lambda row: str(row + 1))
    numbered.to_csv(path, sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC)
    return partial(load_trials, path, **AFFECT, **AFFECT_RANGES)


def bids(study: pd.DataFrame, folder: Path) -> Loader:
    """Two runs a person, with an order, a covariate, reversed rows, participants.tsv and a joined table of items."""
    rng = np.random.default_rng(0)
    trial = study.groupby("participant").cumcount()
    events = study.assign(
        onset=trial // 2 * 6.5,
        item=trial,
        high_end=np.where(study["participant"] % 2, "left", "right"),
        luminance=rng.uniform(size=len(study)).round(4),
    )
    for (person, run), rows in events.groupby(["participant", trial % 2 + 1]):
        path = folder / f"sub-{person}" / "func" / f"sub-{person}_task-rate_run-{run}_events.tsv"
        path.parent.mkdir(parents=True, exist_ok=True)
        rows.drop(columns="participant").to_csv(path, sep="\t", index=False)
    people = pd.DataFrame({"participant_id": [f"sub-{each}" for each in study["participant"].unique()]})
    people["age"] = rng.integers(18, 70, len(people))
    people.to_csv(folder / "participants.tsv", sep="\t", index=False)
    items = pd.DataFrame({"item": range(trial.max() + 1), "norm": rng.normal(size=trial.max() + 1)})
    design = {"order": "onset", "covariates": "luminance", "reverse": {"high_end": "left"}, "join": items}
    return partial(load_trials, folder, **AFFECT | {"participant": None}, **AFFECT_RANGES, **design)


def cpu_seconds(load: Loader) -> float:
    """Other work on the machine disturbs them less than the clock."""
    start = time.process_time()
    load()
    return time.process_time() - start


def sizes(load: Loader) -> dict[str, float]:
    """The peak is that of Python's and NumPy's allocations."""
    tracemalloc.start()
    trials = load()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {"files": len(trials.ledger.files), "rows": trials.rows_read, "peak MB": peak / 1e6}


def main() -> None:
    study = pd.read_csv(AFFECT_FILE, sep=" ")
    warnings.simplefilter("ignore", DataWarning)
    for layout in (one_file, bids):
        with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
            loaders = [layout(study, Path(small)), layout(copied(study, COPIES), Path(large))]
            # The sizes take turns, so that a busy spell slows both.
            seconds = np.min([list(map(cpu_seconds, loaders)) for _ in range(REPEATS)], axis=0)
            table = pd.DataFrame(map(sizes, loaders), ["once", f"{COPIES} times"]).assign(seconds=seconds)
        table.loc["ratio"] = table.iloc[1] / table.iloc[0]
        show(layout.__name__, table, 2)


if __name__ == "__main__":
    main()
