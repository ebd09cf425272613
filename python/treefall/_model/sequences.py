"""Event trees once they have been walked: sequences, and the paths that lead to each."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from treefall._model.tree import FaultTree

#: A gate or an event, and whether it holds.
Literal = tuple[str, bool]


class Factor(NamedTuple):
    #: Tells apart the instructions that collect factors, whatever their values.
    key: Hashable
    #: A number, or an expression that may read the time and deviates.
    value: Any


class Path(NamedTuple):
    """It is worth its factors times the probability that all its literals hold."""

    literals: tuple[Literal, ...]
    factors: tuple[Factor, ...] = ()
    #: The functional event and the state of each fork on the way.
    forks: tuple[tuple[str, str], ...] = ()


class Sequence(NamedTuple):
    """Its paths with the same factors are united, and those groups are added."""

    initiator: str
    event_tree: str
    name: str
    paths: tuple[Path, ...]
    #: That of the initiator, like the value of a factor; None if it has none.
    frequency: Any = None
    end_states: tuple[str, ...] = ()
    #: The least frequency of the cut sets that the file's own tool keeps.
    cut_off: float = 0.0


class Flag(NamedTuple):
    """How SAPHIRE processes a system, and the stored value of the event that stands in for it."""

    letter: str
    value: float


class Part(NamedTuple):
    """Sequences over one set of names. The top of the tree is the OR of all that they read."""

    tree: FaultTree
    sequences: tuple[Sequence, ...]
    flags: Mapping[str, Flag]
    #: For an event that a setting has changed on some paths, the name of the original.
    originals: Mapping[str, str]
