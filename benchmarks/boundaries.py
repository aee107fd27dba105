"""Train the HCDM with a boundary for each of two conditions, and recover both."""

import time

from studies import ROOT, show, timed

import pybcdm

if __name__ == "__main__":
    config = ROOT / "configs" / "speed_accuracy.toml"
    out = ROOT / "runs" / "benchmarks" / "speed_accuracy"
    start = time.monotonic()
    _, seconds = timed(lambda: pybcdm.train(config, out=out, overwrite=True))
    print(f"Training took {(time.monotonic() - start) / 60:.1f} minutes, {seconds / 60:.1f} of CPU time.")
    for trials in (50, 100, 200):
        boundaries = pybcdm.validate("hcdm", out, trials=trials, seed=2).estimates().query("parameter == 'a'")
        boundaries["covered"] = boundaries["truth"].between(boundaries["lower"], boundaries["upper"])
        groups = boundaries.groupby("condition")
        table = groups["covered"].mean().to_frame("coverage")
        table["r"] = [part["mean"].corr(part["truth"]) for _, part in groups]
        show(f"Boundaries at 2 x {trials} trials, 1,000 people", table)
