"""The view of several figures that belong together, of which some may not apply."""

from collections.abc import Iterator, Mapping
from typing import Any

from treefall._display.text import printable, table
from treefall._engine.bounds import Bounds
from treefall._measures import schemas
from treefall._measures.views import Figure, Paragraph, Request, Row, View, as_cells
from treefall._measures.wording import explanations, figure, in_words

SHARES = "barlow_proschan"
_SHARES = schemas.about(
    "Each event's share of the failures.", schemas.or_null(schemas.by_name(schemas.NUMBER))
)


class Figures(View):
    """For a NamedTuple of Bounds or None, with each event's share of the failures.

    Args:
        titles: By attribute, which is also the key in JSON.
        prefix: Keeps a study's columns apart from those of other measures.
        extras: The options that some attributes are only given with.
    """

    def __init__(
        self, heading: str, titles: Mapping[str, str], prefix: str = "", **extras: str
    ) -> None:
        self.heading, self.titles, self._extras = heading, titles, extras | {SHARES: "importance"}
        self._figures = {
            key: Figure(prefix + key, title, (prefix + key).replace("_", " "))
            for key, title in titles.items()
        }
        self._prefix, each = prefix, schemas.or_null(Figure.schema)
        optional = {"time": schemas.NUMBER, SHARES: _SHARES} | dict.fromkeys(extras, each)
        self.schema = schemas.record(optional, **{k: each for k in titles if k not in extras})

    def _is_asked(self, key: str, request: Request) -> bool:
        return key not in self._extras or self._extras[key] in request.options

    def given(self, result: Any, request: Request) -> dict[str, Bounds | None]:
        keys = (key for key in self.titles if self._is_asked(key, request))
        return {key: getattr(result, key, None) for key in keys}

    def json(self, result: Any, request: Request) -> Any:
        found = {"time": result.time} if hasattr(result, "time") else {}
        for key, bounds in self.given(result, request).items():
            found[key] = bounds and self._figures[key].json(bounds, request)
        return found | ({SHARES: result.barlow_proschan} if self._is_asked(SHARES, request) else {})

    def rows(self, result: Any, request: Request) -> Iterator[Row]:
        yield "figure", "value", "lower", "upper", "status"
        for key, bounds in self.given(result, request).items():
            yield self._prefix + key, *(next(as_cells(bounds)) if bounds else [None] * 4)
        if result.barlow_proschan:
            yield from [(), ("event", self._prefix + SHARES), *result.barlow_proschan.items()]

    def text(self, result: Any, request: Request) -> Iterator[Paragraph]:
        yield self.heading.format(top=printable(request.top), time=getattr(result, "time", 0))
        width = max(map(len, self.titles.values())) + 1
        yield "\n".join(
            f"{self.titles[key] + ':':<{width}} {in_words(bounds) if bounds else 'not given'}"
            for key, bounds in self.given(result, request).items()
        )
        yield from explanations(self.statuses(result))
        if result.barlow_proschan:
            ranked = sorted(result.barlow_proschan.items(), key=lambda item: -item[1])
            rows = [[printable(name), figure(share, ".6g")] for name, share in ranked]
            yield table(["event", "share of the failures"], rows, text_columns=1)

    def cells(self, result: Any, position: int) -> dict[str, object]:
        found: dict[str, object] = {}
        for key, view in self._figures.items():
            if key not in self._extras or getattr(result, key, None):
                found |= view.cells(getattr(result, key, None), position)
        shares = getattr(result, SHARES, None) or {}
        return found | {f"{self._prefix}{SHARES}:{name}": x for name, x in shares.items()}

    def summary(self, result: Any, request: Request) -> dict[str, str]:
        found: dict[str, str] = {}
        for key, bounds in self.given(result, request).items():
            found |= self._figures[key].summary(bounds, request)
        return found

    def statuses(self, result: Any) -> list[Bounds]:
        return [bounds for key in self.titles if (bounds := getattr(result, key, None))]
