"""What `SequenceAnalysis` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from treefall._engine.bounds import Bounds
from treefall._measures.approximation import Approximation
from treefall._measures.importance import Importance
from treefall._measures.uncertainty import Uncertainty

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Frequency:
    """A frequency; or, for an initiator without one, a conditional probability.

    Attributes:
        bounds: None where substitutions leave only an approximation.
    """

    bounds: Bounds | None
    approximation: Approximation | None = None
    uncertainty: Uncertainty | None = None

    @property
    def value(self) -> float | None:
        """The exact value, if there is one."""
        return (
            None if self.bounds is None or self.bounds.value is None else float(self.bounds.value)
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class SequenceFrequency(Frequency):
    """That of one sequence. `conditional` is the value without the initiator's frequency."""

    initiator: str
    event_tree: str
    name: str
    end_states: tuple[str, ...]
    conditional: float | None


class SequenceCutSet(NamedTuple):
    """`frequency` is the set's probability times the sequence's factors."""

    events: tuple[str, ...]
    probability: float
    frequency: float
    initiator: str
    sequence: str


class SequenceCutSets(NamedTuple):
    """The minimal cut sets of each sequence, counted together, and the most frequent of them."""

    count: int  # type: ignore[assignment]
    by_order: Mapping[int, int]
    conservative: bool
    listed: tuple[SequenceCutSet, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Frequencies:
    """Those of the `sequences` that were asked for, of their `end_states`, and their `total`."""

    sequences: tuple[SequenceFrequency, ...]
    end_states: Mapping[str, Frequency]
    total: Frequency
    time: float | None
    warnings: tuple[str, ...]
    cut_sets: SequenceCutSets | None = None
    importance: Importance | None = None

    def __repr__(self) -> str:
        return f"<Frequencies of {len(self.sequences)} sequences>"

    def to_pandas(self) -> "DataFrame":
        """Return a line for each sequence."""
        from treefall._display.tables import frame

        names = ("initiator", "event_tree", "name", "end_states", "value", "conditional")
        columns = {name: [getattr(row, name) for row in self.sequences] for name in names}
        for name in ("lower", "upper", "status"):
            cells = (row.bounds and getattr(row.bounds, name) for row in self.sequences)
            columns[name] = [x if x is None or isinstance(x, str) else float(x) for x in cells]
        return frame(columns)
