"""Results that have a status: unreliability, MTTF and properties."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from treefall._analysis import Bounds
from treefall._cli.sections import Row
from treefall._cli.sections.data import as_cells, as_json
from treefall._cli.terminal import printable, table
from treefall._model.distributions import Floats
from treefall._wording import columns, explanations, in_words


@dataclass
class Unreliability:
    key: ClassVar[str] = "unreliability"
    top: str
    times: Floats
    bounds: Bounds
    #: Whether the top can cease to hold, so that the values are probabilities at each time.
    is_pointwise: bool

    def json(self) -> object:
        return {"status": None, "times": self.times.tolist()} | as_json(self.bounds, "values")

    def csv(self) -> Iterator[Row]:
        yield "time", "unreliability", "lower", "upper", "status"
        for time, cells in zip(self.times.tolist(), as_cells(self.bounds), strict=True):
            yield time, *cells

    def text(self) -> Iterator[str]:
        top, status = printable(self.top), self.bounds.status
        if self.is_pointwise:
            yield f'Probability that "{top}" holds at each time ({status})'
        else:
            yield f'Unreliability of "{top}" ({status})'
        names, rows = columns(
            [self.bounds], "probability" if self.is_pointwise else "unreliability"
        )
        timed = zip(self.times.tolist(), rows, strict=True)
        yield table(["time", *names], [[f"{time:.10g}", *row] for time, row in timed])
        yield from explanations([self.bounds])


@dataclass
class Gates:
    key: ClassVar[str] = "gates"
    times: Floats
    bounds: Mapping[str, Bounds]

    def json(self) -> object:
        gates = {name: as_json(bounds, "values") for name, bounds in self.bounds.items()}
        return {"times": self.times.tolist(), "gates": gates}

    def _rows(self) -> Iterator[tuple[str, float, Row]]:
        for name, bounds in self.bounds.items():
            for time, cells in zip(self.times.tolist(), as_cells(bounds), strict=True):
                yield name, time, cells

    def csv(self) -> Iterator[Row]:
        yield "gate", "time", "unreliability", "lower", "upper", "status"
        yield from ((name, time, *cells) for name, time, cells in self._rows())

    def text(self) -> Iterator[str]:
        yield "Probability that each gate is failed"
        names, figures = columns(self.bounds.values(), "unreliability")
        rows = [
            [printable(name), f"{time:.10g}", *row]
            for (name, time, _), row in zip(self._rows(), figures, strict=True)
        ]
        yield table(["gate", "time", *names], rows, text_columns=1)
        yield from explanations(self.bounds.values())


@dataclass
class Mttf:
    key: ClassVar[str] = "mttf"
    bounds: Bounds

    def json(self) -> object:
        error = {} if self.bounds.error is None else {"error": self.bounds.error}
        return as_json(self.bounds, "value") | error

    def csv(self) -> Iterator[Row]:
        yield "mttf", "lower", "upper", "status"
        yield from as_cells(self.bounds)

    def text(self) -> Iterator[str]:
        yield f"Mean time to failure: {in_words(self.bounds)}"
        if math.isinf(self.bounds.lower):
            yield "The top event has a chance of never occurring."
        yield from explanations([self.bounds])


@dataclass
class Properties:
    key: ClassVar[str] = "properties"
    bounds: Sequence[tuple[str, Bounds]]

    def json(self) -> object:
        return [{"property": text} | as_json(bounds, "value") for text, bounds in self.bounds]

    def csv(self) -> Iterator[Row]:
        yield "property", "value", "lower", "upper", "status"
        yield from ((text, *next(as_cells(bounds))) for text, bounds in self.bounds)

    def text(self) -> Iterator[str]:
        rows = [[printable(text), in_words(bounds)] for text, bounds in self.bounds]
        yield table(["property", "value"], rows, text_columns=2)
        yield from explanations(bounds for _, bounds in self.bounds)
