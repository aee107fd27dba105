"""The cost of `analyse` on a real study, in amortized HCDM fits of it, and its peak of memory."""

import argparse
import resource

from studies import ROOT, study, timed

import pybcdm

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["affect", "similarity"])
    parser.add_argument("method", choices=["amortized", "auto"])
    parser.add_argument("--article", action="store_true", help="without habits or wide priors")
    arguments = parser.parse_args()
    options = {
        "method": arguments.method,
        "anchors": None if arguments.article else "auto",
        "overwrite": True,
    }
    trials = study(arguments.study)
    out = ROOT / "runs" / "benchmarks" / f"{arguments.study}-{arguments.method}"
    few = trials.set_aside(trials.person_index > 3, "only to compile")
    pybcdm.analyse(few, out, **options)
    one_fit = min(timed(lambda: pybcdm.fit(trials, "hcdm"))[1] for _ in range(3))
    analysis, seconds = timed(lambda: pybcdm.analyse(trials, out, **options))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{analysis}\n{seconds:.0f} CPU s: {seconds / one_fit:.0f} times one amortized fit. Peak {peak:.0f} MB."
    )
    for model, fit in analysis.fits.items():
        print(f"{model}: MCMC for {fit.sampling['by_mcmc'].sum()} of {len(fit.trials.participants)}")
