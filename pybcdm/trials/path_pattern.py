"""`from_path`: columns from a file's path, by a pattern such as "sub-{id}_*_run-{run}_*"."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pybcdm.errors import DataError
from pybcdm.trials.cells import tidy
from pybcdm.trials.files import uncompressed
from pybcdm.trials.wording import shown

_PIECE = re.compile(r"(\{[^{}/]+\}|\*)")


@dataclass(frozen=True)
class PathPattern:
    """`{name}` is a column and `*` anything, each within one name. It is laid on the end of the path."""

    text: str
    columns: tuple[str, ...]
    _shapes: tuple[re.Pattern[str], ...]  # fields that stop at a separator, that are shortest, and longest

    @classmethod
    def checked(cls, text: Any) -> "PathPattern":
        pieces = (
            _PIECE.split(tidy(text).replace("\\", "/").removeprefix("./")) if isinstance(text, str) else []
        )
        columns = tuple(dict.fromkeys(piece[1:-1] for piece in pieces[1::2] if piece != "*"))
        if not columns or any("{" in piece or "}" in piece for piece in pieces[::2]):
            raise DataError(
                f"`from_path` must name its columns in braces, as in 'sub-{{id}}_run-{{run}}*', not be {shown(text)}."
            )
        if "" in pieces[2:-1:2]:
            raise DataError(f"In `from_path` {shown(text)}, put the text that parts two fields between them.")
        separators = re.escape("".join(set(re.findall(r"[\W_]", "".join(pieces[::2])))))
        fields = (f"[^/{separators}]+?", "[^/]+?", "[^/]+")
        stars = ("[^/]*?", "[^/]*?", "[^/]*")
        return cls(
            text, columns, tuple(_shape(pieces, columns, *each) for each in zip(fields, stars, strict=True))
        )

    def values(self, path: Path, name: str) -> dict[str, str]:
        """A field holds none of the pattern's separators, unless the name can be read in one way only."""
        for text in (uncompressed(path).with_suffix(""), uncompressed(path), path):
            apart, shortest, longest = (shape.search(tidy(text.as_posix())) for shape in self._shapes)
            if found := apart or (
                shortest and longest and shortest.groups() == longest.groups() and shortest
            ):
                return dict(zip(self.columns, found.groups(), strict=True))
            if shortest:
                raise DataError(
                    f"The path of {name} fits `from_path` {shown(self.text)} in several ways; "
                    "write more of the name into the pattern."
                )
        raise DataError(
            f"The path of {name} does not fit `from_path` {shown(self.text)}; "
            "the pattern must cover the whole name, with * for the parts that you do not need."
        )


def _shape(pieces: list[str], columns: tuple[str, ...], field: str, star: str) -> re.Pattern[str]:
    parts = []
    for place, piece in enumerate(pieces):
        if place % 2 == 0:
            parts.append(re.escape(piece))
        elif piece == "*":
            parts.append(star)
        else:
            group = f"field{columns.index(piece[1:-1])}"
            parts.append(f"(?P={group})" if piece in pieces[:place] else f"(?P<{group}>{field})")
    return re.compile(f"(?:^|/){''.join(parts)}$", re.IGNORECASE)
