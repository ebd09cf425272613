"""What a model holds, for a run without a query."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import ClassVar

from treefall._analysis import Analysis
from treefall._analysis.plan import Planner
from treefall._cli.terminal import printable, table
from treefall._errors import quoted
from treefall._model import Dependency, Element


class Contents:
    key: ClassVar[str] = "model"

    def __init__(self, analysis: Analysis) -> None:
        self._top = analysis.tree.top
        self._counts = Counter(map(_kind, analysis.tree.elements.values()))
        graph, method = analysis._engine.graph, analysis._engine.options.method
        method = "auto" if method == "simulate" else method
        nodes, clusters = graph.nodes, Planner(graph, [graph.top], method).clusters()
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
            "  --time 1000                 the unreliability at one time\n"
            "  --curve 0:1000:101          the same at 101 times from 0 to 1000\n"
            "  --mttf                      the mean time to failure\n"
            "  --time 1000 --importance    which events matter most\n"
            "  --cut-sets                  the minimal cut sets of a static tree"
        )


def _kind(element: Element) -> str:
    if isinstance(element, Dependency):
        return "fdep" if element.probability == 1 else "pdep"
    return type(element).__name__.lower().removeprefix("basic")
