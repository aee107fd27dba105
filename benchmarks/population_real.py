"""Multilevel fits of real studies: their time, memory and convergence; and the wordlikeness data beside lme4."""

import argparse
import io
import resource
import subprocess

import pandas as pd
from studies import ROOT, show, study, timed

import pybcdm

AFFECT_FORMULAS = ["direction ~ outcome", "speed ~ outcome"]
LME4 = """
trials <- read.csv(file("stdin"))
fit <- lme4::lmer(rating ~ unigram + bigram + (unigram + bigram | participant) + (1 | word), trials)
slopes <- coef(summary(fit))[-1, ]
items <- lme4::ranef(fit)$word
write.csv(data.frame(name = c(rownames(slopes), rownames(items)), value = c(slopes[, 1], items[[1]]),
                     se = c(slopes[, 2], items[[1]] * NA)), stdout(), row.names = FALSE)
"""


def fitted(
    name: str, trials: pybcdm.Trials, model: str, formulas: list[str], **options: int
) -> tuple[pybcdm.Multilevel, float]:
    """Run again, it resumes from runs/benchmarks, and its time then means nothing."""
    folder = ROOT / "runs" / "benchmarks"
    result, seconds = timed(
        lambda: pybcdm.multilevel(trials, model, formulas, rivals=False, checkpoints=folder, **options)
    )
    result.save(folder / f"{name}-{model}-multilevel.bcdm")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{result}\n{seconds:.0f} CPU s, peak {peak:.0f} MB", flush=True)
    return result, seconds


def affect(model: str) -> None:
    trials = study("affect")
    quick = min(timed(lambda: pybcdm.fit(trials, "hcdm"))[1] for _ in range(3))
    result, seconds = fitted("affect", trials, model, AFFECT_FORMULAS)
    print(f"{seconds / quick:.0f} quick fits of {quick:.1f} s")
    for name in ("location", "speed"):
        show(name, result.means(name, "outcome"))


def wordlikeness(model: str) -> None:
    trials = study("wordlikeness", covariates=["word", "unigram", "bigram"])
    result, _ = fitted("wordlikeness", trials, model, ["direction ~ unigram + bigram + (1 | word)"])
    done = subprocess.run(
        ["Rscript", "-e", LME4],
        input=trials.to_frame().to_csv(),
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    theirs = pd.read_csv(
        io.StringIO(done.stdout), index_col="name", keep_default_na=False, na_values={"se": "NA"}
    )
    slopes = pd.concat({name: result.slope("location", name) for name in ("unigram", "bigram")}).droplevel(1)
    show("Slopes of location, beside lme4's of the rating", slopes.join(theirs.add_prefix("lme4 ")))
    items = result.deviations("word").set_index("word")["mean"]
    print(f"The item effects correlate with lme4's at {items.corr(theirs['value']):.3f}\n{result.loo()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {each.__name__: each for each in (affect, wordlikeness)}
    parser.add_argument("part", choices=parts)
    parser.add_argument("--model", default="hcdm")
    arguments = parser.parse_args()
    first = study("affect")
    pybcdm.multilevel(
        first.set_aside(first.person_index > 2, "only to compile"), arguments.model, chains=1, draws=10
    )
    parts[arguments.part](arguments.model)
