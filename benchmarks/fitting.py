"""The amortized fit's speed against the published architecture, and its growth with the number of people."""

import resource
import subprocess
import sys

import numpy as np
import pandas as pd
from studies import AFFECT_RANGES, MODELS, PLAIN, study, timed

import pybcdm
from pybcdm.training.config import load_config

PEOPLE_TIMED = 10
DRAWS = 1000
EULER_STEPS = 100
STEPS_TIMED = 5


def measure_fit(model: str, copies: int) -> None:
    """Run in a process of its own, so that the peak of memory is this fit's."""
    frame = study("affect").to_frame()
    frames = [frame.assign(participant=frame["participant"] + 1000 * copy) for copy in range(copies)]
    trials = pybcdm.load_trials(pd.concat(frames), **PLAIN, **AFFECT_RANGES)
    pybcdm.fit(pybcdm.load_trials(frame[:400], **PLAIN, **AFFECT_RANGES), model)
    fit, seconds = timed(lambda: pybcdm.fit(trials, model, DRAWS))
    fit.summary()
    print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, fit.values.nbytes / 2**20)


def published_seconds(model: str, people: int) -> float:
    """Untrained, in a compiled TensorFlow graph, timed on a part and scaled. The summary network is left out."""
    from pybcdm.training.networks.backend import tf
    from pybcdm.training.networks.published import SUMMARY_SIZE, FlowMatchingPosterior

    config = load_config(model=model, preset="paper")
    size = len(config.priors[0].shared) + 4 * len(config.priors[0].varying)
    rows = PEOPLE_TIMED * DRAWS
    velocity = tf.function(FlowMatchingPosterior(size, config.width, config.depth).velocity)
    inputs = [tf.random.normal((rows, columns)) for columns in (size, 1, SUMMARY_SIZE)]
    velocity(*inputs)
    step = np.median([timed(lambda: velocity(*inputs)["velocity"].numpy())[1] for _ in range(STEPS_TIMED)])
    return float(step * EULER_STEPS * people / PEOPLE_TIMED)


def main() -> None:
    # All children first: one forked after TensorFlow has loaded would inherit its peak of memory.
    runs = {
        (model, copies): subprocess.check_output([sys.executable, __file__, model, str(copies)]).split()
        for model in MODELS
        for copies in (1, 10)
    }
    for model in MODELS:
        (one, peak, held), (ten, peak_ten, held_ten) = (map(float, runs[model, copies]) for copies in (1, 10))
        print(
            f"{model.upper()}: 215 people take {one:.1f} CPU s, {published_seconds(model, 215) / one:.0f} times "
            f"faster than the published architecture. Ten times the people take {ten / one:.1f} times as long. "
            f"Peak memory {peak:.0f} MB and {peak_ten:.0f} MB; less the draws, {peak - held:.0f} MB and "
            f"{peak_ten - held_ten:.0f} MB."
        )


if __name__ == "__main__":
    measure_fit(sys.argv[1], int(sys.argv[2])) if len(sys.argv) > 1 else main()
