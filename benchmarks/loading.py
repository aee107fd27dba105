"""How loading scales: the CPU time for ten times the affect data, over that for the data once.

    python benchmarks/loading.py path/to/affect_data_bf.txt

The file is in github.com/yufeiwu1011/EAMs-for-Bounded-Continuous-Data.
"""

import argparse
import csv
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd

from pybcdm.errors import DataWarning
from pybcdm.trials import load_trials

COPIES = 10
REPEATS = 5


def write_copies(study: pd.DataFrame, copies: int, path: Path) -> None:
    """Save the study in its own layout, each copy with its own people and RTs.

    The loader parses each distinct cell once, so exact copies would flatter it.
    """
    people = study["participant"].max()
    parts = [
        study.assign(participant=study["participant"] + i * people, rt=study["rt"] - i * 1e-7)
        for i in range(copies)
    ]
    table = pd.concat(parts, ignore_index=True).rename(index=lambda row: str(row + 1))
    table.to_csv(path, sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC)


def timed_load(path: Path) -> tuple[float, int]:
    """CPU seconds, which other work on the machine disturbs less than the clock; and the rows read."""
    start = time.process_time()
    trials = load_trials(
        path,
        rating="affect",
        rt="rt",
        participant="participant",
        condition="outcome",
        scale=(0, 100),
        rt_range=(0.1, 5),
    )
    return time.process_time() - start, trials.rows_read


def main() -> None:
    parser = argparse.ArgumentParser(description="Time load_trials on the affect data and on ten times it.")
    parser.add_argument("file", type=Path, help="affect_data_bf.txt")
    study = pd.read_csv(parser.parse_args().file, sep=" ")
    warnings.simplefilter("ignore", DataWarning)
    with tempfile.TemporaryDirectory() as folder:
        paths = {copies: Path(folder) / f"{copies}.txt" for copies in (1, COPIES)}
        for copies, path in paths.items():
            write_copies(study, copies, path)
        # The sizes take turns, so that a busy spell slows both.
        rounds = [[timed_load(path) for path in paths.values()] for _ in range(REPEATS)]
    small, large = (min(runs) for runs in zip(*rounds, strict=True))
    for seconds, rows in (small, large):
        print(f"{rows:>9,} rows: {seconds:.2f} s of CPU (best of {REPEATS})")
    print(f"{COPIES} times the data take {large[0] / small[0]:.1f} times as long")


if __name__ == "__main__":
    main()
