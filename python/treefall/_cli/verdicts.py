"""Whether the requirements are met, as a section of the output and as an exit status."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from treefall._cli import statuses
from treefall._cli.terminal import coloured
from treefall._display.text import printable
from treefall._measures.views import Paragraph, Request, Row, View, as_json
from treefall._requirements import MET, NOT_MET, NOT_SHOWN, Requirement, Verdict, overall

_COLOURS = {MET: "green", NOT_MET: "red", NOT_SHOWN: "yellow"}
_NO_RESULT = dict.fromkeys(("status", "value", "lower", "upper"))


class Verdicts(View):
    def __init__(self, requirements: Sequence[Requirement]) -> None:
        self._requirements = requirements

    def json(self, result: Sequence[Verdict], request: Request) -> object:
        return {"outcome": overall(result), "verdicts": list(map(_record, result))}

    def rows(self, result: Sequence[Verdict], request: Request) -> Iterator[Row]:
        records = list(map(_record, result))
        yield list(records[0])
        yield from (list(record.values()) for record in records)

    def text(self, result: Sequence[Verdict], request: Request) -> Iterator[Paragraph]:
        yield f'Requirements on "{printable(request.top)}": {_marked(overall(result))}'
        yield self._lines(result)

    def _lines(self, verdicts: Sequence[Verdict]) -> Iterator[str]:
        for requirement, verdict in zip(self._requirements, verdicts, strict=True):
            outcome = _marked(verdict.outcome) + " " * (len(NOT_SHOWN) - len(verdict.outcome))
            yield f"{outcome}  {requirement.statement()}: {requirement.finding(verdict)}"
            if verdict.note:
                yield f"{' ' * len(NOT_SHOWN)}  {printable(verdict.note)}"


def _marked(outcome: str) -> str:
    return coloured(outcome, _COLOURS[outcome], sys.stdout)


def _record(verdict: Verdict) -> dict[str, Any]:
    return {
        "requirement": verdict.requirement,
        "limit": verdict.limit,
        "outcome": verdict.outcome,
        "time": verdict.time,
        **(as_json(verdict.bounds, "value") if verdict.bounds else _NO_RESULT),
        "note": verdict.note,
    }


def exit_unless_met(verdicts: Iterable[Verdict]) -> None:
    if overall(verdicts) != MET:
        sys.stdout.flush()
        sys.exit(statuses.NOT_MET)
