"""The sizes of the exact diagrams and chains so far, and the time of each stage."""

from collections.abc import Iterator, Mapping
from typing import Any

from treefall._display.text import table
from treefall._engine.engine import Engine
from treefall._measures import schemas
from treefall._measures.cut_sets.search import nodes_so_far
from treefall._measures.measure import Measure, Option
from treefall._measures.views import Request, Row, View

_SIZES = ("nodes", "static_modules", "cut_set_nodes", "chains", "states", "lumped_states")
_OF_TABLES = ("table_modules", "table_products")


def statistics(engine: Engine) -> dict[str, Any]:
    solved = engine.compiler.built()
    diagrams = [compiled.diagrams for compiled in solved]
    costs = [cost for compiled in solved for cost in compiled.costs]
    chains = engine.chains.built()
    return {
        "nodes": sum(item.nodes for item in diagrams),
        "static_modules": sum(item.modules for item in diagrams),
        "cut_set_nodes": nodes_so_far(engine),
        "chains": len(chains),
        "states": sum(chain.states for chain in chains),
        "lumped_states": sum(chain.size for chain in chains),
        **({"table_modules": len(costs), "table_products": int(sum(costs))} if costs else {}),
        "seconds": dict(engine.watch.seconds),
    }


class _View(View):
    schema = schemas.about(
        "The only section that differs from run to run.",
        schemas.record(
            dict.fromkeys(_OF_TABLES, schemas.COUNT),
            **dict.fromkeys(_SIZES, schemas.COUNT),
            seconds=schemas.by_name({"type": "number"}),
        ),
    )

    def rows(self, result: Mapping[str, Any], request: Request) -> Iterator[Row]:
        yield "statistic", "value"
        yield from ((name, result[name]) for name in _SIZES + _OF_TABLES if name in result)
        yield from ((f"seconds: {name}", value) for name, value in result["seconds"].items())

    def text(self, result: Mapping[str, Any], request: Request) -> Iterator[str]:
        names = [name for name in _SIZES + _OF_TABLES if name in result]
        rows = [[name.replace("_", " "), f"{result[name]:,}"] for name in names]
        rows += [[f"seconds: {name}", f"{time:.3f}"] for name, time in result["seconds"].items()]
        yield table(["statistic", "value"], rows, text_columns=1)


STATISTICS = Measure(
    key="statistics",
    title="Statistics",
    options=(Option("statistics", "Give sizes and the time of each stage.", in_studies=False),),
    compute=lambda engine, _: statistics(engine),
    view=_View(),
    is_diagnostic=True,
    chapter=None,
)
