"""What a model holds, for a run without a query."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from treefall._analysis import MEASURES
from treefall._display.text import printable, table
from treefall._engine.engine import Engine
from treefall._errors import quoted
from treefall._measures import schemas
from treefall._measures.views import Request, Row, View
from treefall._model import Dependency, Element


def contents(engine: Engine) -> dict[str, Any]:
    counts, nodes = Counter(map(_kind, engine.tree.elements.values())), engine.graph.nodes
    modules = [[nodes[n].name for n in cluster.outputs] for cluster in engine.first_clusters()]
    return {"elements": dict(sorted(counts.items())), "dynamic_modules": modules}


def _kind(element: Element) -> str:
    if isinstance(element, Dependency):
        return "fdep" if element.probability == 1 else "pdep"
    return type(element).__name__.lower().removeprefix("basic")


class Contents(View):
    schema = schemas.about(
        "What the model holds, if nothing was asked for.",
        schemas.record(
            elements=schemas.by_name(schemas.COUNT), dynamic_modules=schemas.list_of(schemas.TEXTS)
        ),
    )

    def rows(self, result: Mapping[str, Any], request: Request) -> Iterator[Row]:
        yield "element", "count"
        yield from result["elements"].items()

    def text(self, result: Mapping[str, Any], request: Request) -> Iterator[str]:
        yield f'Fault tree with the top event "{printable(request.top)}"'
        rows = [[kind, f"{count:,}"] for kind, count in Counter(result["elements"]).most_common()]
        yield table(["element", "count"], rows, text_columns=1)
        if modules := result["dynamic_modules"]:
            names = printable(quoted(name for outputs in modules for name in outputs))
            count = len(modules)
            yield f"It has {count} dynamic module{'s' * (count > 1)}, read at {names}."
        else:
            yield "It needs no Markov chain."
        hints = (hint for measure in MEASURES for hint in measure.hints)
        yield "\n".join(["Ask for:", *(f"  {flags:<28}{gives}" for flags, gives in hints)])
