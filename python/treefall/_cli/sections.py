"""The sections of the output, each of which can show itself in every format."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

from treefall._analysis import Analysis, Bounds
from treefall._cli.terminal import printable, table
from treefall._errors import quoted
from treefall._model import Dependency, Element
from treefall._model.distributions import Floats


class Section(Protocol):
    key: ClassVar[str]

    def json(self) -> object: ...

    def csv(self) -> Iterable[Sequence[object]]:
        """Yield the header and the rows."""

    def text(self) -> Iterable[str]:
        """Yield paragraphs."""


@dataclass
class Unreliability:
    key: ClassVar[str] = "unreliability"
    top: str
    times: Floats
    bounds: Bounds

    def json(self) -> object:
        lower, upper = (end.tolist() for end in self.bounds)
        return {
            "status": self.bounds.status,
            "times": self.times.tolist(),
            "values": lower if self.bounds.status == "exact" else None,
            "lower": lower,
            "upper": upper,
        }

    def _rows(self) -> Iterator[tuple[float, ...]]:
        return zip(self.times.tolist(), *(end.tolist() for end in self.bounds), strict=True)

    def csv(self) -> Iterator[Sequence[object]]:
        yield "time", "unreliability", "lower", "upper", "status"
        status = self.bounds.status
        for time, lower, upper in self._rows():
            yield time, lower if status == "exact" else None, lower, upper, status

    def text(self) -> Iterator[str]:
        is_exact = self.bounds.status == "exact"
        yield f'Unreliability of "{printable(self.top)}" ({self.bounds.status})'
        headers = ["time", "unreliability"] if is_exact else ["time", "minimum", "maximum"]
        rows = ([f"{t:.10g}", f"{low:.6e}", f"{high:.6e}"] for t, low, high in self._rows())
        yield table(headers, [row[: len(headers)] for row in rows])
        if not is_exact:
            yield (
                "The result depends on the order of failures that happen at the same instant,\n"
                "which the model leaves open. The maximum is the safe figure."
            )


class Contents:
    """What a model holds, for a run without a query."""

    key: ClassVar[str] = "model"

    def __init__(self, analysis: Analysis) -> None:
        self._top = analysis.tree.top
        self._counts = Counter(map(_kind, analysis.tree.elements.values()))
        nodes = analysis._graph.nodes
        clusters = analysis._planner.clusters()
        self._modules = [[nodes[output].name for output in c.outputs] for c in clusters]

    def json(self) -> object:
        return {"elements": dict(sorted(self._counts.items())), "dynamic_modules": self._modules}

    def csv(self) -> Iterator[Sequence[object]]:
        yield "element", "count"
        yield from sorted(self._counts.items())

    def text(self) -> Iterator[str]:
        yield f'Fault tree with the top event "{printable(self._top)}"'
        rows = [[kind, f"{count:,}"] for kind, count in self._counts.most_common()]
        yield table(["element", "count"], rows, text_columns=1)
        if count := len(self._modules):
            names = printable(quoted(name for outputs in self._modules for name in outputs))
            yield f"It has {count} dynamic module{'s' * (count > 1)}, read at {names}."
        else:
            yield "It needs no Markov chain."
        yield (
            "Ask for:\n"
            "  --time 1000           the unreliability at one time\n"
            "  --curve 0:1000:101    the unreliability at 101 times from 0 to 1000"
        )


def _kind(element: Element) -> str:
    if isinstance(element, Dependency):
        return "fdep" if element.probability == 1 else "pdep"
    return type(element).__name__.lower().removeprefix("basic")
