"""Seconds from an interrupt to the caller's having control again, in the middle of one very long MCMC run.

With `--r`, the same in R, where bcdm must be installed.
"""

import signal
import subprocess
import sys
import time

from studies import ROOT

PYTHON = """
import pybcdm
trials = pybcdm.load_trials("data/example.csv", rating="rating", rt="rt", condition="condition", scale=(0, 100))
print("started", flush=True)
try:
    pybcdm.fit(trials, "bddm", 100_000, method="mcmc")
except KeyboardInterrupt:
    print("stopped", flush=True)
"""
R = """
trials <- bcdm::bcdm_trials(bcdm::bcdm_example, "rating", "rt", condition = "condition", scale = c(0, 100))
cat("started\\n"); flush(stdout())
tryCatch(bcdm::bcdm_fit(trials, "bddm", draws = 1e5, method = "mcmc"), interrupt = function(e) cat("stopped\\n"))
flush(stdout())
"""

if __name__ == "__main__":
    command = ["Rscript", "-e", R] if "--r" in sys.argv else [sys.executable, "-c", PYTHON]
    for wait in (1, 3, 6, 10):
        with subprocess.Popen(
            command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as process:
            started = process.stdout.readline()
            time.sleep(wait)
            process.send_signal(signal.SIGINT)
            sent = time.monotonic()
            answer = process.stdout.readline()
            print(
                f"{started.strip()} {wait} s before: {answer.strip()} after {time.monotonic() - sent:.2f} s"
            )
