"""The order that labels spell: ses-01 and ses-02, first and second, pre and post."""

import re
from collections.abc import Sequence

from pybcdm.trials.cells import folded

_NUMERALS = (
    "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth",
    "one two three four five six seven eight nine ten eleven twelve",
    "i ii iii iv v vi vii viii ix x",
)
_NUMBERS = {word: place for words in _NUMERALS for place, word in enumerate(words.split(), start=1)}
_PRACTICE = -3
_PHASES = {
    **dict.fromkeys(("practice", "warmup"), _PRACTICE),
    **dict.fromkeys(("baseline", "pre", "pretest", "before"), -2),
    **dict.fromkeys(("mid", "during", "test"), -1),
    **dict.fromkeys(("post", "posttest", "after", "retest"), 1),
    "followup": 2,
}
_TOKEN = re.compile(r"([0-9]+)(?:st|nd|rd|th)?|(follow\W?up|[^\W0-9_]+)")
_YEAR_FIRST = re.compile(r"(19|20)[0-9]{2}\W[0-9]{1,2}\W[0-9]{1,2}")
# 01/02/2025 could be in either month, and a clock starts anew at noon or midnight.
_DATE_OR_CLOCK = re.compile(r"[0-9][./-][0-9]{1,2}[./-][0-9]|[0-9]:[0-9]")
_HALF_DAY = re.compile(r"[0-9] ?[ap]\.?m\b")
_NUMBER = "#"
_PHASE = "@"


def spelt_order(labels: Sequence[str]) -> list[int] | None:
    """Each label's rank, from 0; None unless they differ only in numbers and in words for earlier and later."""
    texts = [folded(label) for label in labels]
    if any(
        _HALF_DAY.search(text) or (_DATE_OR_CLOCK.search(text) and not _YEAR_FIRST.search(text))
        for text in texts
    ):
        return None
    words = set(re.findall(r"[^\W0-9_]+", " ".join(texts)))
    read = [_read(text, words) for text in texts]
    if len({shape for shape, _ in read}) == 1:
        return _ranks([values for _, values in read])
    # Such as baseline, week 6, week 12 and follow-up. Beside a plain word, baseline is a condition.
    phases = [_phase(shape, values) for shape, values in read]
    shapes = {phase: shape for phase, (shape, _) in zip(phases, read, strict=True)}
    is_regular = all(shapes[phase] == shape for phase, (shape, _) in zip(phases, read, strict=True))
    if is_regular and (_NUMBER in shapes.get(0, _NUMBER) or set(shapes) == {_PRACTICE, 0}):
        return _ranks([(phase, *values) for phase, (_, values) in zip(phases, read, strict=True)])
    return None


def natural_order(labels: Sequence[str]) -> list[int]:
    """Alphabetical ranks, with run-2 before run-10."""
    return _ranks(
        [(re.sub("[0-9]+", lambda found: found[0].zfill(20), folded(each)), each) for each in labels]
    )


def _read(text: str, words: set[str]) -> tuple[tuple[str, ...], tuple[int, ...]]:
    """A label's shape, with a mark for each number and phase, and the values of those."""
    shape = []
    values = []
    for digits, word in _TOKEN.findall(text):
        word = re.sub(r"\W", "", word)
        stem = re.sub("^(pre|post)", "", word)
        if digits or word in _NUMBERS:
            shape.append(_NUMBER)
            values.append(int(digits) if digits else _NUMBERS[word])
        elif word in _PHASES or (word != stem and {f"pre{stem}", f"post{stem}"} <= words):
            shape.append(_PHASE)
            values.append(_PHASES.get(word) or _PHASES[word.removesuffix(stem)])
        else:
            shape.append(word)
    return tuple(shape), tuple(values)


def _phase(shape: tuple[str, ...], values: tuple[int, ...]) -> int:
    marks = [mark for mark in shape if mark in (_NUMBER, _PHASE)]
    return values[marks.index(_PHASE)] if _PHASE in marks else 0


def _ranks(keys: Sequence[tuple[int | str, ...]]) -> list[int]:
    places = {key: place for place, key in enumerate(sorted(set(keys)))}
    return [places[key] for key in keys]
