"""Reachability properties in Storm's spelling, such as `P=? [F<=100 "Pump_failed"]`."""

from collections.abc import Iterator, Sequence

from treefall._display.text import printable, table
from treefall._engine.bounds import Bounds
from treefall._engine.engine import Engine
from treefall._measures import schemas
from treefall._measures.measure import Measure, Option
from treefall._measures.views import Request, Row, View, as_cells, as_json
from treefall._measures.wording import explanations, in_words

Checked = Sequence[tuple[str, Bounds]]


def check_property(engine: Engine, text: str) -> Bounds:
    from treefall._measures.properties.checking import Checker

    return Checker(engine).check(text)


def _compute(engine: Engine, request: Request) -> Checked:
    return [(text, check_property(engine, text)) for text in request.options["properties"]]


class _View(View):
    schema = schemas.list_of(schemas.extended(schemas.FIGURE, property=schemas.TEXT))

    def json(self, result: Checked, request: Request) -> object:
        return [{"property": text} | as_json(bounds, "value") for text, bounds in result]

    def rows(self, result: Checked, request: Request) -> Iterator[Row]:
        yield "property", "value", "lower", "upper", "status"
        yield from ((text, *next(as_cells(bounds))) for text, bounds in result)

    def text(self, result: Checked, request: Request) -> Iterator[str]:
        rows = [[printable(text), in_words(bounds)] for text, bounds in result]
        yield table(["property", "value"], rows, text_columns=2)
        yield from explanations(bounds for _, bounds in result)


_EXAMPLE = """'P=? [F<=100 "Pump_failed"]'"""
_OPTION = Option("properties", f"Check a property, such as {_EXAMPLE}.", str, "TEXT")
PROPERTIES = Measure(
    key="properties",
    title="Properties",
    options=(_OPTION._replace(repeats=True, in_studies=False, spelling="--property"),),
    compute=_compute,
    view=_View(),
    chapter=None,
)
