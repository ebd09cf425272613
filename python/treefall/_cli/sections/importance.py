"""The importance of each event."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from treefall._analysis import Importance
from treefall._cli.sections import Row
from treefall._cli.sections.data import strict
from treefall._cli.terminal import printable, table
from treefall._wording import figure


@dataclass
class ImportanceTable:
    key: ClassVar[str] = "importance"
    importance: Importance

    def json(self) -> object:
        measures = {name: strict(values) for name, values in self.importance._measures.items()}
        events = {
            event: {name: rows[row] for name, rows in measures.items()}
            for row, event in enumerate(self.importance.events)
        }
        return {"times": self.importance.times.tolist(), "events": events}

    def csv(self) -> Iterator[Row]:
        measures, times = self.importance._measures, self.importance.times.tolist()
        yield "event", "time", *measures
        for row, event in enumerate(self.importance.events):
            columns = (strict(values[row]) for values in measures.values())
            yield from ((event, *cells) for cells in zip(times, *columns, strict=True))

    def text(self) -> Iterator[str]:
        result = self.importance
        measures = result._measures
        for column, time in enumerate(result.times):
            yield f"Importance at time {time:.10g}, by criticality"
            rows = [
                [printable(result.events[row])]
                + [figure(values[row, column], ".6g") for values in measures.values()]
                for row in result._ranking(column)
            ]
            yield table(["event", *measures], rows, text_columns=1)
