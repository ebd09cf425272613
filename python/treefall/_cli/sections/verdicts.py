"""Whether the requirements are met."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from treefall._analysis.requirements import MET, NOT_MET, NOT_SHOWN, Verdict, overall
from treefall._cli.sections import Row
from treefall._cli.sections.data import as_json
from treefall._cli.terminal import coloured, printable
from treefall._wording import finding, requirement

_COLOURS = {MET: "green", NOT_MET: "red", NOT_SHOWN: "yellow"}
_NO_RESULT = dict.fromkeys(("status", "value", "lower", "upper"))


@dataclass
class Verdicts:
    key: ClassVar[str] = "requirements"
    top: str
    verdicts: Sequence[Verdict]

    def json(self) -> object:
        return {"outcome": overall(self.verdicts), "verdicts": list(map(_record, self.verdicts))}

    def csv(self) -> Iterator[Row]:
        records = list(map(_record, self.verdicts))
        yield list(records[0])
        yield from (list(record.values()) for record in records)

    def text(self) -> Iterator[str | Iterator[str]]:
        yield f'Requirements on "{printable(self.top)}": {_marked(overall(self.verdicts))}'
        yield self._lines()

    def _lines(self) -> Iterator[str]:
        for verdict in self.verdicts:
            padding = " " * (len(NOT_SHOWN) - len(verdict.outcome))
            yield f"{_marked(verdict.outcome)}{padding}  {requirement(verdict)}: {finding(verdict)}"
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
