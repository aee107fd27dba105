"""Formulas as lme4 writes them, read by a parser of their own so that none ever runs code."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NoReturn

from pybcdm.errors import InputError

PARTICIPANT = "participant"
DOT = "."
FACTOR = "factor"
NUMERIC = "as.numeric"
SCALE = "scale"
LOG = "log"
POWER = "I"
_FUNCTIONS = {name: name for name in (FACTOR, NUMERIC, SCALE, LOG, POWER)} | {
    "as.factor": FACTOR,
    "C": FACTOR,
}
_NAME = r"[^\W\d][\w.]*|\.[^\W\d][\w.]*"
_TOKEN = re.compile(rf"\s*(`[^`]+`|{_NAME}|\d+|\|\||\*\*|[-~+*/:^|().])")
_LONGEST = 2000
_MOST_TERMS = 256
_DEEPEST = 20


@dataclass(frozen=True)
class Variable:
    """A column, perhaps inside one of the few functions."""

    column: str
    function: str = ""
    power: int = 1

    def __str__(self) -> str:
        inside = quoted(self.column) + (f"^{self.power}" if self.function == POWER else "")
        return f"{self.function}({inside})" if self.function else inside


# The variables of an interaction. The intercept has none.
Term = tuple[Variable, ...]
INTERCEPT: Term = ()


@dataclass(frozen=True)
class Bar:
    """Effects that vary over the levels of `group`. With an `sd`, their standard deviation is not estimated.

    With `centred`, their predictors are centred, so that the intercept is a level's average.
    """

    terms: tuple[Term, ...]
    group: tuple[str, ...]
    correlated: bool = True
    sd: float | None = None
    centred: bool = False

    @property
    def is_nested(self) -> bool:
        """Such a bar gives each participant one effect for each level of the other factors."""
        return PARTICIPANT in self.group and len(self.group) > 1

    @property
    def group_name(self) -> str:
        return ":".join(self.group)

    def is_same_as(self, other: "Bar") -> bool:
        """However the two order their terms and columns."""
        has_same_terms = set(map(frozenset, self.terms)) == set(map(frozenset, other.terms))
        return has_same_terms and set(self.group) == set(other.group) and self.correlated == other.correlated

    def __str__(self) -> str:
        bar = "|" if self.correlated or self.is_nested else "||"
        return f"({_sum(self.terms)} {bar} {':'.join(map(quoted, self.group))})"


@dataclass(frozen=True)
class Formula:
    parameter: str
    terms: tuple[Term, ...]
    bars: tuple[Bar, ...] = ()

    @property
    def variables(self) -> list[Variable]:
        terms = [*self.terms, *(term for bar in self.bars for term in bar.terms)]
        return list(dict.fromkeys(variable for term in terms for variable in term))

    @property
    def columns(self) -> list[str]:
        groups = [name for bar in self.bars for name in bar.group]
        return list(dict.fromkeys([*(variable.column for variable in self.variables), *groups]))

    def __str__(self) -> str:
        fixed = _sum(self.terms).removeprefix("1 + ")
        return f"{quoted(self.parameter)} ~ " + " + ".join([fixed, *map(str, self.bars)])


def quoted(name: str) -> str:
    return name if re.fullmatch(_NAME, name) else f"`{name}`"


def term_name(term: Term) -> str:
    return ":".join(map(str, term)) or "(Intercept)"


def distinct(terms: Iterable[Term]) -> tuple[Term, ...]:
    """Each term once, however its variables are ordered; lower orders first."""
    first: dict[frozenset[Variable], Term] = {}
    for term in terms:
        first.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
    return tuple(sorted(first.values(), key=len))


def crossing(variables: Iterable[Variable]) -> tuple[Term, ...]:
    """The intercept, and every main effect and interaction."""
    terms = [INTERCEPT]
    for variable in variables:
        terms += [(*term, variable) for term in terms]
    return distinct(terms)


def parse(
    text: str, resolve: Callable[[str], list[str]] = lambda name: [name], earlier: Formula | None = None
) -> Formula:
    """`resolve` gives the column that a name stands for, or the columns whose crossing it does.

    A dot stands for the right side of the `earlier` formula.
    """
    return _Parser(text, resolve, earlier).formula()


def groups_named(text: str, resolve: Callable[[str], list[str]]) -> list[tuple[str, ...]]:
    """Those behind the text's bars, whether it adds their terms or takes them away."""
    parser = _Parser(text, resolve, None)
    groups = []
    while parser.tokens:
        if parser.tokens.pop(0) in ("|", "||"):
            groups += parser.groups()
    return groups


def _sum(terms: tuple[Term, ...]) -> str:
    return " + ".join(["1" if INTERCEPT in terms else "0", *(term_name(term) for term in terms if term)])


class _Parser:
    """By recursive descent: a method for each of R's levels of precedence, from `sum` down to `atom`."""

    def __init__(self, text: str, resolve: Callable[[str], list[str]], earlier: Formula | None) -> None:
        if not isinstance(text, str) or len(text) > _LONGEST:
            raise InputError(f"A formula must be a short text such as 'caution ~ group', not {text!r:.80}.")
        self.earlier = earlier
        self.text = text
        self.resolve = resolve
        self.depth = 0
        self.tokens: list[str] = []
        self.bars: list[Bar] = []
        rest = text.rstrip()
        while rest:
            if not (match := _TOKEN.match(rest)):
                self.fail(f"{rest.strip()[0]!r} has no meaning there. Put an unusual name in backticks")
            self.tokens.append("^" if match[1] == "**" else match[1])
            rest = rest[match.end() :]

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"Cannot read the formula {self.text!r}: {cause}.")

    def takes(self, *choices: str) -> str:
        return self.tokens.pop(0) if self.tokens and self.tokens[0] in choices else ""

    def needs(self, token: str) -> None:
        if not self.takes(token):
            self.fail(
                f"{token!r} is missing " + (f"before {self.tokens[0]!r}" if self.tokens else "at its end")
            )

    def name(self) -> str:
        if not self.tokens or not re.fullmatch(rf"`.+`|{_NAME}", self.tokens[0]):
            self.fail("a name is missing " + (f"before {self.tokens[0]!r}" if self.tokens else "at its end"))
        return self.tokens.pop(0).strip("`")

    def power(self) -> int:
        return int(self.takes("1", "2", "3", "4") or self.fail("a power must be 1, 2, 3 or 4"))

    def formula(self) -> Formula:
        if self.tokens[1:2] != ["~"]:
            self.fail("it must start with one parameter and '~', as in 'caution ~ group'")
        parameter = self.name()
        self.needs("~")
        terms = self.with_intercept(*self.sum())
        if self.tokens:
            advice = ". Write (1 | group)" if self.tokens[0].startswith("|") else ""
            self.fail(f"{self.tokens[0]!r} is out of place{advice}")
        return Formula(parameter, terms, tuple(self.bars))

    @staticmethod
    def with_intercept(terms: tuple[Term, ...], has_intercept: bool) -> tuple[Term, ...]:
        return distinct([INTERCEPT, *terms] if has_intercept else terms)

    def sum(self) -> tuple[tuple[Term, ...], bool]:
        """Its terms, and whether it keeps the intercept."""
        terms: tuple[Term, ...] = ()
        sign = self.takes("-") or "+"
        has_intercept = True
        while sign:
            if self.earlier and sign == "+" and self.tokens[:1] == [DOT]:
                has_intercept &= INTERCEPT in self.earlier.terms
            if constant := self.takes("0", "1"):
                has_intercept = (constant == "1") == (sign == "+")
            elif sign == "+":
                terms = distinct([*terms, *self.product()])
            else:
                n_bars = len(self.bars)
                removed = {frozenset(term) for term in self.product()}
                self.remove_bars_from(n_bars)
                terms = tuple(term for term in terms if frozenset(term) not in removed)
            sign = self.takes("+", "-")
        return terms, has_intercept

    def remove_bars_from(self, first: int) -> None:
        """Those bars followed a minus, so they go, and their like before them."""
        removed = self.bars[first:]
        self.bars = self.bars[:first]
        for bar in removed:
            if not any(map(bar.is_same_as, self.bars)):
                present = " and ".join(map(str, self.bars)) or "none of its kind"
                self.fail(f"there is no {bar} to take away, only {present}")
            self.bars = [other for other in self.bars if not bar.is_same_as(other)]

    def product(self) -> tuple[Term, ...]:
        terms = self.interaction()
        while operator := self.takes("*", "/"):
            other = self.interaction()
            whole = (tuple(variable for term in terms for variable in term),)
            added = [*other, *self.pairs(terms, other)] if operator == "*" else self.pairs(whole, other)
            terms = distinct([*terms, *added])
        return terms

    def interaction(self) -> tuple[Term, ...]:
        terms = self.raised()
        while self.takes(":"):
            terms = self.pairs(terms, self.raised())
        return terms

    def raised(self) -> tuple[Term, ...]:
        terms = base = self.atom()
        if self.takes("^"):
            if len(base) == 1:
                self.fail(f"for a power, write I({term_name(base[0])}^2)")
            for _ in range(self.power() - 1):
                terms = distinct([*terms, *self.pairs(terms, base)])
        return terms

    def pairs(self, left: tuple[Term, ...], right: tuple[Term, ...]) -> tuple[Term, ...]:
        if not left or not right:
            self.fail("a term such as (1 | group) cannot be part of an interaction")
        if len(left) * len(right) > _MOST_TERMS:
            self.fail(f"it has over {_MOST_TERMS} terms")
        return distinct(one + other for one in left for other in right)

    def atom(self) -> tuple[Term, ...]:
        if self.takes("("):
            return self.bracketed()
        if self.takes(DOT):
            if self.earlier is None:
                self.fail("there is no earlier formula for the dot to stand for. Write it out")
            self.bars += self.earlier.bars
            return tuple(filter(None, self.earlier.terms))
        name = self.name()
        if not self.takes("("):
            return crossing(map(Variable, self.resolve(name)))[1:]
        if name not in _FUNCTIONS:
            self.fail(
                f"a formula never runs code, so {name}() is unknown. It takes factor(), as.numeric(), scale(), "
                "log() and I(x^2); compute anything else as a column"
            )
        columns = self.resolve(self.name())
        power = 1
        if name == POWER:
            self.needs("^")
            power = self.power()
        self.needs(")")
        return crossing(Variable(column, _FUNCTIONS[name], power) for column in columns)[1:]

    def bracketed(self) -> tuple[Term, ...]:
        self.depth += 1
        if self.depth > _DEEPEST:
            self.fail("it has too many brackets")
        n_bars = len(self.bars)
        terms, has_intercept = self.sum()
        if bar := self.takes("|", "||"):
            if len(self.bars) > n_bars:
                self.fail("a term such as (1 | group) cannot hold another")
            for group in self.groups():
                self.bars.append(Bar(self.with_intercept(terms, has_intercept), group, correlated=bar == "|"))
            terms = ()
        elif not has_intercept:
            self.fail("remove the intercept outside the brackets")
        self.needs(")")
        self.depth -= 1
        return terms

    def groups(self) -> list[tuple[str, ...]]:
        """a:b is one grouping, and a/b two: a, and a:b."""
        groups = [tuple(self.resolve(self.name()))]
        operator = self.takes(":", "/")
        while operator:
            longer = tuple(dict.fromkeys([*groups[-1], *self.resolve(self.name())]))
            groups = [*(groups if operator == "/" else groups[:-1]), longer]
            operator = self.takes(":", "/")
        return groups
