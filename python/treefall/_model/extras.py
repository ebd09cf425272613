"""What a file says beyond the tree, and that bears on some results."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from treefall._model.distributions import Distribution
from treefall._model.elements import BasicEvent, CommonCause, Element
from treefall._model.formulas.graphs import in_order


class Exchange(NamedTuple):
    """In each cut set that fails the gate `hypothesis`, `target` takes the place of `sources`."""

    name: str
    hypothesis: str
    sources: frozenset[str]
    target: str | None


@dataclass(frozen=True, eq=False)
class Uncertain:
    """The expressions that read a parameter or a deviate."""

    #: By event, with the law that it gave. An event whose law was changed since is certain.
    events: Mapping[str, tuple[Distribution, Any]] = field(default_factory=dict)
    #: Conditions that were decided once, by their point values.
    decided: tuple[Any, ...] = ()

    def expressions(self) -> Iterator[Any]:
        yield from (expression for _, expression in self.events.values())
        yield from self.decided

    def __reduce__(self) -> tuple[object, ...]:
        # With all nodes first, and in order, pickle never has to go deep.
        return _uncertain, (list(in_order(self.expressions())), self.events, self.decided)


def _uncertain(_: object, events: Any, decided: Any) -> Uncertain:
    return Uncertain(events, decided)


class Split(NamedTuple):
    """A common-cause group with its members as they were given, and all that it has made."""

    group: CommonCause
    members: tuple[BasicEvent, ...]
    made: tuple[Element, ...]
    #: The part of the members' rate or probability that each event has.
    shares: Mapping[str, float]


class Coverage(NamedTuple):
    """How a table of data has fitted a model."""

    #: The names of the rows that matched nothing, and of the events that got no value.
    rows: tuple[str, ...] = ()
    events: tuple[str, ...] = ()


class Extras(NamedTuple):
    uncertain: Uncertain = Uncertain()
    exchanges: tuple[Exchange, ...] = ()
    #: The gates that the file names as tops, although others may list them.
    tops: tuple[str, ...] = ()
    #: The least probability of the cut sets that the file's own tool keeps.
    cut_off: float = 0.0
    splits: tuple[Split, ...] = ()
    coverage: Coverage = Coverage()
