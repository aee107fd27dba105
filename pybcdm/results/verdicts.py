"""Explanations in plain sentences: what changed, what did not, and what the data cannot tell apart."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from pybcdm.arrays import Array
from pybcdm.population.weights import weighted_quantiles
from pybcdm.trials.wording import joined

ASSUMED_EQUAL = ", rivals assumed equal"
_MOST_SPELT_OUT = 2
# By explanation: what its percentages are of, and the largest that counts as small.
_UNITS = {
    "direction": (" of the scale", 2.5),
    "anchoring": (" of trials", 5),
    "decision time": (" of the mean RT", 5),
    "non-decision time": (" of the mean RT", 5),
}
_OWN_UNITS = ("", 10)
# These can pass for each other, and do where their draws correlate this much.
_CAUSES = ("speed", "caution", "non-decision time", "spread")
_ENTANGLED = 0.5


@dataclass(frozen=True)
class Finding:
    """The draws of one change in `percents`. None if it is not estimable, or not `is_modelled` at all.

    `slab_weights` are those under which an added term has the prior of any other. None weighs all draws the same.
    """

    name: str
    percents: Array | None
    is_modelled: bool
    slab_weights: Array | None = None


class _Estimate:
    """A spike would make a change look small that the data leave open, so `least` and `most` do without it."""

    def __init__(self, finding: Finding, level: float) -> None:
        assert finding.percents is not None
        self.name = finding.name.removesuffix(ASSUMED_EQUAL)
        self.is_conditional = finding.name != self.name
        self.percents = finding.percents
        tails = [(1 - level) / 2, (1 + level) / 2]
        self.lower, self.upper = np.quantile(self.percents, tails)
        in_slab = weighted_quantiles(self.percents, finding.slab_weights, tails)
        self.least = min(self.lower, in_slab[0])
        self.most = max(self.upper, in_slab[1])
        self.unit, margin = _UNITS.get(self.name, _OWN_UNITS)
        self.is_clear = self.lower * self.upper > 0
        self.is_small = not self.is_clear and max(-self.least, self.most) < margin
        self.is_open = not (self.is_clear or self.is_small)

    @property
    def change(self) -> str:
        interval = f"[{_signed(self.lower)}, {_signed(self.upper)}]"
        return f"{self.name} by {_signed(self.percents.mean())}%{self.unit} {interval}"

    @property
    def bounds(self) -> str:
        return f"{self.name} ({_signed(self.least)}% to {_signed(self.most)}%{self.unit})"


def unit_of(explanation: str) -> str:
    """What its percentages are of, as words to follow a % sign. Empty for the explanation's own earlier level."""
    return _UNITS.get(explanation, _OWN_UNITS)[0]


def sentences(
    title: str, findings: Mapping[str, Sequence[Finding]], is_slope: bool, level: float
) -> list[str]:
    """`findings` are by contrast. Of many, only the clearest is spelt out."""
    shown = list(findings)
    lines = []
    if len(shown) > _MOST_SPELT_OUT:
        shown = [max(shown, key=lambda label: _clarity(findings[label]))]
        lines.append(f"Of the {len(findings)} contrasts of {title}, {shown[0]} is the clearest.")
    for label in shown:
        subject = f"Over two SDs of {title}" if is_slope else f"For {label}"
        estimates = [_Estimate(each, level) for each in findings[label] if each.percents is not None]
        lines += _of_one_contrast(subject, estimates, level)
    if assumed := [each.name for each in findings[shown[0]] if not each.is_modelled]:
        lines.append(
            f"The model assumes that {title} does not change {joined(assumed, 'or')}, and cannot show it."
        )
    return lines


def _of_one_contrast(subject: str, every: list[_Estimate], level: float) -> Iterator[str]:
    estimates = [each for each in every if not each.is_conditional]
    if clear := [each.change for each in estimates if each.is_clear]:
        yield f"{subject}, these change, with {100 * level:g}% intervals: {'; '.join(clear)}."
    else:
        yield f"{subject}, every {100 * level:g}% interval includes 0."
    if small := [each.bounds for each in estimates if each.is_small]:
        yield f"Any change is small in {joined(small)}."
    if undecided := [each.bounds for each in estimates if each.is_open]:
        yield f"These data neither show nor rule out a change in {joined(undecided, 'or')}."
    for group in _entangled(estimates):
        left_open = [each.name for each in group if each.is_open]
        if shown := [each.name for each in group if each.is_clear]:
            yield f"They cannot tell a change in {joined(left_open, 'or')} from a different one in {joined(shown)}."
        else:
            yield f"They cannot tell {joined(left_open)} apart: more change in one makes up for that in another."
    if conditional := [each.change for each in every if each.is_conditional]:
        yield (
            "Only if non-decision time and spread are assumed equal, as in the published models, the changes are: "
            f"{'; '.join(conditional)}."
        )


def _entangled(estimates: list[_Estimate]) -> list[list[_Estimate]]:
    """Groups of causes that trade off, linked through those that are left open."""
    causes = [each for each in estimates if each.name in _CAUSES and not each.is_small]
    if len(causes) < 2:
        return []
    is_open = np.array([each.is_open for each in causes])
    is_linked = np.abs(np.corrcoef([each.percents for each in causes])) > _ENTANGLED
    n_groups, group_of = connected_components(is_linked & (is_open[:, None] | is_open))
    groups = [[causes[index] for index in np.flatnonzero(group_of == group)] for group in range(n_groups)]
    return [group for group in groups if len(group) > 1]


def _clarity(findings: Sequence[Finding]) -> float:
    """The sum of the squared standard scores."""
    draws = [
        each.percents for each in findings if each.percents is not None and ASSUMED_EQUAL not in each.name
    ]
    return sum(each.mean() ** 2 / each.var() for each in draws if each.var() > 0)


def _signed(percent: float) -> str:
    return f"{percent:+.0f}" if abs(percent) >= 9.95 else f"{percent:+.1f}"
