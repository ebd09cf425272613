"""The results of queries, each of which can show itself in every output format."""

from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar, Protocol

Row = Sequence[object]


class Section(Protocol):
    key: ClassVar[str]

    def json(self) -> object:
        """Return plain data. An iterator in it is written as a list, item by item."""

    def csv(self) -> Iterable[Row]:
        """Yield the header and the rows."""

    def text(self) -> Iterable[str | Iterator[str]]:
        """Yield paragraphs, each whole or line by line."""
