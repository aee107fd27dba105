"""Random designs: crossed, nested, unbalanced, with empty cells, numeric conditions and shuffled levels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

# Between people: group, site (within group), lab (within site) and sex. Within: cue, valence, emotion (within
# valence), the numeric condition dose and the covariate load. Each has its right side, and pairs of (by, within).
KINDS = {
    "crossed": ("cue * group * sex", [(["cue"], []), (["group"], ["cue"]), (["group", "sex"], [])]),
    "with a covariate": ("cue * load + group * cue", [(["cue"], []), (["group"], ["cue"]), (["group"], [])]),
    "no intercept": ("0 + group + cue + group:cue", [(["cue"], []), (["group"], [])]),
    "sites": ("group / site + cue", [(["group"], []), (["site"], ["group"]), (["site"], []), (["cue"], [])]),
    "sites by cue": ("(group / site) * cue", [(["group"], []), (["group"], ["cue"]), (["cue"], ["site"])]),
    "labs": ("group / site / lab", [(["group"], []), (["site"], []), (["lab"], [])]),
    "emotions": (
        "valence / emotion + group",
        [(["valence"], []), (["emotion"], []), (["emotion"], ["valence"])],
    ),
    # emmeans 1.8 fails where it must average over both nests.
    "two nests": ("group / site + valence / emotion", [(["group"], ["emotion"]), (["site"], [])]),
    "empty cell": (
        "cue * group + valence",
        [(["cue"], []), (["group"], ["cue"]), (["valence"], []), (["group"], [])],
    ),
    "empty cell, additive": ("cue + group", [(["cue"], []), (["group"], ["cue"])]),
    "dose as a factor": ("dose * group", [(["dose"], []), (["group"], ["dose"])]),
    "dose as a number": ("as.numeric(dose) * group + cue", [(["group"], []), (["dose"], ["group"])]),
    "log dose": ("log(dose) * cue", [(["cue"], []), (["dose"], [])]),
}
FACTORS = ["cue", "group", "site", "lab", "sex", "valence", "emotion"]


@dataclass
class RandomDesign:
    kind: str
    frame: pd.DataFrame
    terms: str
    by: list[str]
    within: list[str]

    @property
    def covariate(self):
        return {"with a covariate": "load", "dose as a number": "dose", "log dose": "dose"}.get(self.kind)


def random_design(seed):
    rng = np.random.default_rng(seed)
    kind = list(KINDS)[seed % len(KINDS)]
    terms, questions = KINDS[kind]
    people = [
        {"group": f"g{group}", "site": f"s{group}{site}", "lab": f"l{group}{site}{lab}", "sex": sex}
        for group in range(rng.integers(2, 4))
        for site in range(rng.integers(2 if group == 0 else 1, 4))
        for lab in range(rng.integers(2 if site == 0 else 1, 3))
        for sex in "fmf"[: rng.integers(2, 4)]
    ]
    emotions = [(f"v{valence}", f"e{valence}{k}") for valence in range(2) for k in range(rng.integers(2, 4))]
    # An interaction can spare a cell only if it has more than four.
    cues = [f"c{k}" for k in range(3 if "empty" in kind else rng.integers(2, 4))]
    doses = np.sort(rng.choice([0.5, 1, 2, 5, 10], 3, replace=False))
    shares = rng.dirichlet(np.full(len(cues), 4))
    rows = []
    for participant, person in enumerate(people):
        for trial in range(rng.integers(6, 20)):
            valence, emotion = emotions[rng.integers(len(emotions))]
            cue = cues[trial] if trial < len(cues) else rng.choice(cues, p=shares)
            within = {"cue": cue, "valence": valence, "emotion": emotion, "dose": rng.choice(doses)}
            rows.append({"participant": participant, **person, **within, "load": rng.choice([10, 14, 30])})
    frame = pd.DataFrame(rows)
    if "empty" in kind:
        frame = frame[(frame["cue"] != rng.choice(cues)) | (frame["group"] != "g1")]
    frame = frame.assign(rt=rng.uniform(0.5, 3, len(frame)), rating=rng.integers(5, 95, len(frame)))
    by, within = questions[seed // len(KINDS) % len(questions)]
    return RandomDesign(kind, shuffled(frame, rng), terms, by, within)


def shuffled(frame, rng):
    """With each factor's levels in a random order."""
    return frame.assign(
        **{name: pd.Categorical(frame[name], rng.permutation(sorted(set(frame[name])))) for name in FACTORS}
    )
