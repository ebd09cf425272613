"""How the analysis went: its clusters, sizes and times."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from treefall._cli.sections import Row
from treefall._cli.terminal import printable, table
from treefall._errors import quoted


@dataclass
class Explanation:
    key: ClassVar[str] = "clusters"
    clusters: Sequence[Mapping[str, Any]]

    def json(self) -> object:
        return self.clusters

    def csv(self) -> Iterator[Row]:
        yield "cluster", "states", "role", "element"
        for number, cluster in enumerate(self.clusters, 1):
            roles = [("output", name) for name in cluster["outputs"]]
            roles += [("event", name) for name in cluster["events"]]
            roles += [(tie["role"], tie["element"]) for tie in cluster["ties"]]
            yield from ((number, cluster["states"], *role) for role in roles)

    def text(self) -> Iterator[str | Iterator[str]]:
        yield f"Dynamic clusters: {len(self.clusters)}"
        for number, cluster in enumerate(self.clusters, 1):
            yield map(printable, self._lines(number, cluster))

    @staticmethod
    def _lines(number: int, cluster: Mapping[str, Any]) -> Iterator[str]:
        states, events = cluster["states"], cluster["events"]
        size = "no whole chain" if states is None else f"{states:,} states"
        choices = ", and the order of dependencies may matter" if cluster["has_choices"] else ""
        yield f"Cluster {number}: {len(events):,} event{'s' * (len(events) != 1)}, {size}{choices}"
        yield f"  outputs: {quoted(cluster['outputs'], 8)}"
        yield f"  events:  {quoted(events, 8)}"
        for tie in cluster["ties"]:
            yield (
                f'  tied by {tie["role"]} "{tie["element"]}"; without it the largest cluster '
                f"would have {tie['events_without']:,}"
            )


@dataclass
class Statistics:
    key: ClassVar[str] = "statistics"
    figures: Mapping[str, Any]

    def json(self) -> object:
        return self.figures

    def csv(self) -> Iterator[Row]:
        yield "statistic", "value"
        yield from ((name, value) for name, value in self.figures.items() if name != "seconds")
        yield from ((f"seconds: {name}", value) for name, value in self.figures["seconds"].items())

    def text(self) -> Iterator[str]:
        _, *rows = self.csv()
        cells = [
            [str(k).replace("_", " "), format(v, ",d" if isinstance(v, int) else ".3f")]
            for k, v in rows
        ]
        yield table(["statistic", "value"], cells, text_columns=1)
