"""A data frame that also says what it shows."""

import html
from typing import ClassVar

import pandas as pd

from pybcdm.printable import printable


class WordedTable(pd.DataFrame):
    """`sentences` follow the table when it is printed. Any part that is taken of it is a plain data frame."""

    _metadata: ClassVar[list[str]] = ["sentences"]  # type: ignore[misc]
    sentences: tuple[str, ...] = ()

    def _printed(self) -> pd.DataFrame:
        return pd.DataFrame(self)

    @printable
    def __repr__(self) -> str:
        return "\n".join(
            [self._printed().to_string(index=False, float_format="{:.3g}".format), "", *self.sentences]
        )

    def _repr_html_(self) -> str:
        paragraphs = (f"<p>{html.escape(sentence)}</p>" for sentence in self.sentences)
        return "".join([self.to_html(), *paragraphs])
