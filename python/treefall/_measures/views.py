"""Results as plain data: JSON with its schema, and rows for CSV, text, pandas and HTML."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from treefall._display.text import printable, table
from treefall._engine.bounds import Bounds
from treefall._measures import schemas
from treefall._measures.wording import columns, ends, explanations, figure, in_words
from treefall._model.distributions import Floats

Row = Sequence[object]
#: Whole, or line by line.
Paragraph = str | Iterator[str]


class Request(NamedTuple):
    """What is asked of one tree."""

    times: Floats
    #: The options that were given, by name.
    options: Mapping[str, Any]
    top: str = ""
    #: Whether the top can cease to hold, so that probabilities are those at a time.
    is_pointwise: bool = False

    @property
    def latest(self) -> float | None:
        return float(self.times.max()) if self.times.size else None


class View(ABC):
    """How to show the results of a measure. Most measures use `Figure` or `Curve`."""

    schema: schemas.Schema

    def json(self, result: Any, request: Request) -> Any:
        """Return plain data. An iterator in it is written as a list, item by item."""
        return result

    @abstractmethod
    def rows(self, result: Any, request: Request) -> Iterable[Row]:
        """Yield a header and its rows, with all digits. An empty row starts another table."""

    @abstractmethod
    def text(self, result: Any, request: Request) -> Iterable[Paragraph]:
        """Yield the result for people, rounded."""

    def cells(self, result: Any, position: int) -> dict[str, object]:
        """Return a study's columns at one of its times. A row that has failed gives None."""
        return {}

    def summary(self, result: Any, request: Request) -> dict[str, str]:
        """Likewise for people, at all times."""
        return {}

    def statuses(self, result: Any) -> list[Bounds]:
        """Return the parts of a result that have a status."""
        return [result] if isinstance(result, Bounds) else []


class Figure(View):
    """One number with its status. `name` heads its columns, and `label` does so for people."""

    schema = schemas.extended(
        schemas.FIGURE,
        {"error": schemas.about("The estimated absolute error of integration.", schemas.UNBOUNDED)},
    )

    def __init__(self, name: str, title: str, label: str = "", if_infinite: str = "") -> None:
        self.name, self.title, self.label = name, title, label or title.lower()
        self.if_infinite = if_infinite

    def json(self, result: Bounds, request: Request) -> Any:
        return as_json(result, "value") | ({} if result.error is None else {"error": result.error})

    def rows(self, result: Bounds, request: Request) -> Iterator[Row]:
        yield self.name, "lower", "upper", "status"
        yield from as_cells(result)

    def text(self, result: Bounds, request: Request) -> Iterator[Paragraph]:
        yield f"{self.title}: {in_words(result)}"
        if self.if_infinite and math.isinf(result.lower):
            yield self.if_infinite
        yield from explanations([result])

    def cells(self, result: Bounds | None, position: int) -> dict[str, object]:
        return _columns(self.name, result, 0)

    def summary(self, result: Bounds | None, request: Request) -> dict[str, str]:
        return {self.label: _briefly(result, 0, ".7g")}


class Curve(View):
    """A number with its status at each time."""

    schema = schemas.extended(schemas.CURVE, {"times": schemas.TIMES})

    def __init__(self, name: str) -> None:
        self.name = name

    def noun(self, request: Request) -> str:
        return self.name.replace("_", " ")

    def heading(self, request: Request) -> str:
        return f'{self.noun(request).capitalize()} of "{printable(request.top)}"'

    def json(self, result: Bounds, request: Request) -> Any:
        start = {"status": result.status, "times": request.times.tolist()}
        return start | as_json(result, "values")

    def rows(self, result: Bounds, request: Request) -> Iterator[Row]:
        yield "time", self.name, "lower", "upper", "status"
        for time, cells in zip(request.times.tolist(), as_cells(result), strict=True):
            yield time, *cells

    def rounded(self, result: Bounds, request: Request) -> tuple[list[str], list[list[str]]]:
        names, rows = columns([result], self.noun(request))
        timed = zip(request.times.tolist(), rows, strict=True)
        return ["time", *names], [[f"{time:.10g}", *row] for time, row in timed]

    def text(self, result: Bounds, request: Request) -> Iterator[Paragraph]:
        yield f"{self.heading(request)} ({result.status})"
        yield table(*self.rounded(result, request))
        yield from explanations([result])

    def cells(self, result: Bounds | None, position: int) -> dict[str, object]:
        return _columns(self.name, result, position)

    def summary(self, result: Bounds | None, request: Request) -> dict[str, str]:
        return {
            f"{self.noun(request)} at {time:.10g}": _briefly(result, position, ".6e")
            for position, time in enumerate(request.times)
        }


def strict(values: Floats) -> Any:
    """Return numbers as JSON can hold them: infinity is "inf", and NaN is None."""
    if np.isfinite(values).all():
        return values.tolist()
    items = np.where(np.isnan(values), np.array(None), values)
    items[values == np.inf] = "inf"
    return items.tolist()


def as_json(bounds: Bounds, value_key: str) -> dict[str, Any]:
    lower, upper = map(strict, bounds)
    value = None if bounds.value is None else strict(bounds.value)
    return {"status": bounds.status, value_key: value, "lower": lower, "upper": upper}


def as_cells(bounds: Bounds) -> Iterator[Row]:
    """Yield the value, the two ends and the status for each entry."""
    values = np.full(bounds.lower.size, None) if bounds.value is None else bounds.value
    for cells in zip(*(column.ravel().tolist() for column in (values, *bounds)), strict=True):
        yield *cells, bounds.status


def _columns(name: str, bounds: Bounds | None, position: int) -> dict[str, object]:
    """NaN stands for a number that there is not."""
    value = lower = upper = math.nan
    if bounds is not None:
        lower, upper = (float(end.flat[position]) for end in bounds)
        value = math.nan if bounds.value is None else float(bounds.value.flat[position])
    status = None if bounds is None else bounds.status
    return {name: value, f"{name}_lower": lower, f"{name}_upper": upper, f"{name}_status": status}


def _briefly(bounds: Bounds | None, position: int, style: str) -> str:
    if bounds is None:
        return "-"
    lower, upper = (end.flat[position] for end in bounds)
    if bounds.status == "exact":
        return figure(lower, style)
    return f"{' to '.join(ends(lower, upper, style))} ({bounds.status})"
