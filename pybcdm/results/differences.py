"""One way to name any effect: a factor's contrasts, a covariate's slope, or an interaction of several columns."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from pybcdm.arrays import Array
from pybcdm.checks.effect_checks import CROSS
from pybcdm.errors import InputError, NotEstimableError
from pybcdm.population.evidence import Change
from pybcdm.population.formulas import Formula
from pybcdm.population.posterior import Snapshot
from pybcdm.population.questions import asked_formulas, reported_value
from pybcdm.results.effects import Compared, Effects
from pybcdm.trials.options import as_list
from pybcdm.trials.wording import joined, listed


@dataclass(frozen=True)
class Differences:
    """Of the `value`, at each level of the columns `split`.

    `groups` has the columns of each name in `by`. With `is_slope`, the first is a covariate.
    """

    value: str
    groups: tuple[tuple[str, ...], ...]
    split: tuple[str, ...]
    is_slope: bool

    @classmethod
    def asked(cls, effects: Effects, parameter: Any, by: Any, within: Any = None) -> "Differences":
        request = effects.request(parameter)
        groups = [request.columns(name) for name in ([] if by is None else as_list(by))]
        split = request.levelled_columns(within)
        columns = [column for group in (*groups, split) for column in group]
        if not groups or len(set(columns)) < len(columns):
            raise InputError("`by` must name one column or more, each once, and `within` others.")
        for group in groups:
            request.check_effect(group)
        covariates = [group for group in groups if not request.is_categorical(group)]
        factors = [group for group in groups if group not in covariates]
        if len(covariates) > 1:
            raise InputError(
                f"{joined([group[0] for group in covariates])} are both numbers, and an interaction here takes one "
                "at most. The summary has their product's effect on the link scale."
            )
        request.levelled_columns([*(column for group in factors for column in group), *split])
        return cls(
            request.value.name, tuple(map(tuple, covariates + factors)), tuple(split), bool(covariates)
        )

    @property
    def title(self) -> str:
        return CROSS.join(" / ".join(group) for group in self.groups)

    def is_modelled(self, effects: Effects) -> bool:
        """Whether the value's formulas have such a term, and take each column as this does."""
        request = effects.request(self.value)
        groups = [list(group) for group in self.groups]
        kinds = [request.is_categorical(group) for group in groups]
        return request.has_interaction(groups) and kinds == [not self.is_slope, *[True] * (len(groups) - 1)]

    def rows(self, effects: Effects) -> list[Compared]:
        value = effects.values[self.value]
        first, *others = self.groups
        split = [*self.split, *(column for group in others for column in group)]
        if self.is_slope:
            rows = [
                row._replace(label=f"each unit of {first[0]}")
                for row in effects.slopes(value, first[0], split)
            ]
        else:
            rows = effects.pairs(value, list(first), split)
        if others:
            rows = [row._replace(label=f"({row.label})") for row in rows]
        for group in others:
            rows = _between_levels(effects, rows, group)
        if not rows:
            raise NotEstimableError(
                f"The columns of {self.title} are nested, so there is nothing to compare."
            )
        return rows

    def only_row(self, effects: Effects, contrast: Any) -> int:
        """The number of the row that `contrast` names. It may be None if there is just one."""
        rows = self.rows(effects)
        labels = [effects.described(row) for row in rows]
        if contrast not in labels and (contrast is not None or len(rows) > 1):
            raise InputError(f"Name one `contrast` of {self.title}: {listed(labels, 15)}.")
        number = 0 if contrast is None else labels.index(contrast)
        if rows[number].change is None:
            reason = effects.request(self.value).why_not_estimable()
            raise NotEstimableError(f"The data cannot estimate {labels[number]}: {reason}")
        return number


def asked_differences(
    effects: Effects, completed: Sequence[Formula], asked: Sequence[str], parameter: Any = None
) -> list[Differences]:
    """One for each term of the user's formulas that can be put so; or for each term that reaches the `parameter`."""
    if parameter is None:
        formulas = asked_formulas(completed, asked, effects.model)
        subjects = [(reported_value(effects.model, formula.parameter), formula) for formula in formulas]
    else:
        subjects = [(parameter, formula) for formula in effects.request(parameter).formulas]
    found = []
    for subject, formula in subjects:
        for term in filter(None, formula.terms):
            with suppress(InputError):  # nested factors, or a product of two covariates
                each = Differences.asked(
                    effects, subject, list(dict.fromkeys(variable.column for variable in term))
                )
                found += [each] if any(row.change for row in each.rows(effects)) else []
    return list(dict.fromkeys(found))


def _between_levels(effects: Effects, rows: list[Compared], columns: tuple[str, ...]) -> list[Compared]:
    """Each row at a later level of the columns, less the same at an earlier."""
    alike: dict[tuple[str, tuple[tuple[str, int], ...]], list[Compared]] = {}
    for row in rows:
        rest = tuple((name, code) for name, code in row.place.items() if name not in columns)
        alike.setdefault((row.label, rest), []).append(row)
    differences = []
    for (label, rest), members in alike.items():
        for earlier, later in combinations(members, 2):
            levels = [effects.label({name: row.place[name] for name in columns}) for row in (later, earlier)]
            change = later.change.less(earlier.change) if later.change and earlier.change else None
            differences.append(Compared(dict(rest), f"{label}{CROSS}({' - '.join(levels)})", change))
    return differences


def link_contrast(effects: Effects, value: str, change: Change) -> Array:
    """[effects] the c for which c'β is about the change, in natural units."""
    return change.gradient.mean(axis=0) @ effects.link_contrasts(effects.values[value], change)


def moved_along(effects: Effects, contrast: Array, distances: Array) -> Snapshot:
    """The draws with c'β raised by `distances` [draws], as the prior would have it: β + distance · Σc / c'Σc.

    That leaves the average and all other terms where they are.
    """
    direction = effects.prior.covariance @ contrast
    return effects.kept._replace(
        effects=effects.kept.effects + distances[:, None] * direction / (contrast @ direction)
    )
