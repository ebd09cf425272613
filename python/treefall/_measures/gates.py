"""The unreliability of other gates than the top."""

from collections.abc import Iterator, Mapping

from treefall._display.text import printable, table
from treefall._engine.bounds import Bounds
from treefall._engine.engine import Engine
from treefall._measures import schemas
from treefall._measures.measure import Measure, Option
from treefall._measures.unreliability import unreliability
from treefall._measures.views import Request, Row, View, as_cells, as_json
from treefall._measures.wording import columns, explanations
from treefall._model import FaultTree, Gate
from treefall._model.tree import details


def all_gates(tree: FaultTree) -> list[str]:
    gates = (name for name, element in tree.elements.items() if isinstance(element, Gate))
    return [name for name in gates if not details(tree).is_invented(name)]


def _nodes(engine: Engine, request: Request) -> list[int]:
    names = all_gates(engine.tree) if request.options.get("all_gates") else []
    return list(map(engine.number, dict.fromkeys([*names, *request.options.get("gate", ())])))


def _compute(engine: Engine, request: Request) -> dict[str, Bounds]:
    nodes = _nodes(engine, request)
    found = unreliability(engine, nodes, request.times)
    return {engine.graph.nodes[n].name: bounds for n, bounds in zip(nodes, found, strict=True)}


class _View(View):
    schema = schemas.record(
        times=schemas.TIMES, gates=schemas.by_name(schemas.extended(schemas.CURVE))
    )

    def json(self, result: Mapping[str, Bounds], request: Request) -> object:
        gates = {name: as_json(bounds, "values") for name, bounds in result.items()}
        return {"times": request.times.tolist(), "gates": gates}

    def rows(self, result: Mapping[str, Bounds], request: Request) -> Iterator[Row]:
        yield "gate", "time", "unreliability", "lower", "upper", "status"
        for name, bounds in result.items():
            for time, cells in zip(request.times.tolist(), as_cells(bounds), strict=True):
                yield name, time, *cells

    def text(self, result: Mapping[str, Bounds], request: Request) -> Iterator[str]:
        yield "Probability that each gate is failed"
        names, figures = columns(result.values(), "unreliability")
        starts = [[printable(name), f"{time:.10g}"] for name in result for time in request.times]
        rows = [start + row for start, row in zip(starts, figures, strict=True)]
        yield table(["gate", "time", *names], rows, text_columns=1)
        yield from explanations(result.values())


_GATE = "Give the unreliability of this gate too. Can be repeated."
GATES = Measure(
    key="gates",
    title="Unreliability of gates",
    options=(
        Option("gate", _GATE, str, "NAME", repeats=True, in_studies=False),
        Option("all_gates", "Give it for every gate.", in_studies=False),
    ),
    compute=_compute,
    view=_View(),
    timed_nodes=_nodes,
    chapter=None,
)
