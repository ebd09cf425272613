"""The symbols of IEC 61025 and NUREG-0492, and those customary for dynamic gates."""

from typing import NamedTuple

#: Outlines are centred on x = 0, and reach from y = 0 down to this.
HEIGHT = 32
#: The tints of clusters, which also carry their number for printing in grey.
TINTS = ("#dbeafe", "#fef3c7", "#dcfce7", "#fce7f3", "#ede9fe", "#cffafe")


class Symbol(NamedTuple):
    #: For the legend of a report.
    meaning: str
    #: An SVG path.
    outline: str
    #: Graphviz has no curved gates, so DOT gets this shape, with the `sign` of IEC's rectangles.
    shape: str = "box"
    sign: str = ""
    #: Written beside the outline.
    word: str = ""
    #: What is marked on the inputs: their "order", the "trigger", or nothing.
    ports: str = ""
    is_dashed: bool = False


_AND = "M-16 32V16A16 16 0 0 1 16 16V32Z"
_OR = "M-16 32Q-17 10 0 0Q17 10 16 32Q0 21-16 32Z"
_CIRCLE = "M0 0A16 16 0 0 1 0 32A16 16 0 0 1 0 0Z"
_BOX = "M-22 0H22V32H-22Z"
_DEPENDENCY = "M-18 0H22V32H-18V24L-29 16L-18 8ZM-18 8V24"

EVENT = Symbol("basic event", _CIRCLE, "circle")
REPEATED = Symbol(
    "basic event that is used in several places",
    f"{_CIRCLE}M0 4A12 12 0 0 1 0 28A12 12 0 0 1 0 4Z",
    "doublecircle",
)
HOUSE = Symbol("house event: fixed as true or false", "M-15 32V13L0 0L15 13V32Z", "house")
AND = Symbol("AND: all inputs fail", _AND, sign="&")
OR = Symbol("OR: any input fails", _OR, sign="≥1")
VOTE = Symbol("vote: at least k of n inputs fail", _OR, word="k/n")
XOR = Symbol(
    "exclusive OR: an odd number of inputs hold",
    "M-16 27Q-16 9 0 0Q16 9 16 27Q0 17-16 27ZM-16 32Q0 22 16 32Q0 22-16 32",
    word="XOR",
)
NOT = Symbol(
    "NOT: the input does not hold", "M0 0A4 4 0 0 1 0 8A4 4 0 0 1 0 0ZM0 8L14 32H-14Z", word="NOT"
)
PAND = Symbol(
    "priority AND: all inputs fail in their order; ties count with ≤, and not with <",
    f"{_AND}M-16 32L0 0L16 32",
    word="PAND",
    ports="order",
)
POR = Symbol(
    "priority OR: input 1 fails before any other; ties count with ≤, and not with <",
    f"{_OR}M0 0L16 32L0 0L-16 32L0 0",
    word="POR",
    ports="order",
)
SPARE = Symbol(
    "spare gate: input 1 is used first, then each free spare in order",
    f"{_BOX}M-22 16H22M-7 16V32M3 16V32M12 16V32",
    word="SPARE",
    ports="order",
)
FDEP = Symbol(
    "dependency: the trigger T fails the other events", _DEPENDENCY, word="FDEP", ports="trigger"
)
PDEP = Symbol(
    "probabilistic dependency: the trigger T may fail the other events",
    _DEPENDENCY,
    word="PDEP",
    ports="trigger",
)
SEQ = Symbol(
    "sequence enforcer: the members can fail only in their order",
    f"{_BOX}M-14 16H14M8 11L14 16L8 21L14 16",
    word="SEQ",
    ports="order",
)
MUTEX = Symbol(
    "mutual exclusion: at most one member can fail",
    f"{_BOX}M-14 16H14M-8 11L-14 16L-8 21L-14 16M8 11L14 16L8 21L14 16M-4 23L4 9",
    word="MUTEX",
)
INSPECTION = Symbol(
    "inspection: it recurs, and has the events among its members repaired",
    f"{_BOX}M-12 16L-4 23L12 9",
    word="INSP",
)
TRANSFER = Symbol(
    "transfer: continued on the sheet with this number, at the gate of the same name",
    "M0 0L19 32H-19Z",
    "triangle",
)
CUT = Symbol("transfer to a part that is not drawn", TRANSFER.outline, "triangle", is_dashed=True)

ALL = tuple(value for value in globals().values() if isinstance(value, Symbol))
