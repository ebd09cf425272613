"""The elements of a fault tree. They refer to each other by name.

A class that adds no field inherits its methods, since generating them slows every start.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import ClassVar

from treefall._errors import ModelError, Remark, quoted
from treefall._model.distributions import Distribution, Erlang, Exponential, check_distribution
from treefall._model.ranges import COUNT, NON_NEGATIVE, PHASES, POSITIVE, UNIT

#: The default dormancy and repair rate, which need no check.
_HOT, _NEVER = 1.0, 0.0
GROUP_MODELS = ("beta-factor", "mgl", "alpha-factor", "phi-factor")


class Overload(float):
    """A dormancy factor above 1, which only DFTCalc's dialect allows."""


@dataclass(frozen=True)
class Element:
    name: str
    _noun: ClassVar[str]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise ModelError(f"{self.name!r} is no name for an element; give a non-empty string")

    def _error(self, problem: str) -> ModelError:
        return ModelError(Remark(f"{describe(self)} {problem}", self.name))

    def _freeze_flag(self, attribute: str) -> None:
        """Refuse what is merely truthy, since the text "false" would count as true."""
        given = getattr(self, attribute)
        if given not in (True, False):
            raise self._error(f"has {attribute}={given!r}; it must be True or False")
        object.__setattr__(self, attribute, bool(given))

    def _freeze_names(self, attribute: str, fewest: int, too_few: str) -> None:
        given = getattr(self, attribute)
        is_list = type(given) in (list, tuple) or (
            isinstance(given, Iterable) and not isinstance(given, str | set | frozenset)
        )
        names = tuple(given) if is_list else ()
        if not is_list or not all(map(isinstance, names, repeat(str))):
            raise self._error(f"needs a list of names as its {attribute}, such as ['A', 'B']")
        if len(names) < fewest:
            raise self._error(too_few)
        object.__setattr__(self, attribute, names)


@dataclass(frozen=True)
class BasicEvent(Element):
    """A component that fails by itself. In a dormant spare, `dormancy` multiplies its rate.

    Args:
        transient: Its failure counts only if it fails the top event at once, and else passes.
        repair_rate: The rate at which an exponential or Erlang event is made as good as new.
            If an `Inspection` lists the event, the repair starts only with that.
        worn_after: An inspection acts once the event has completed so many phases.
        enabler: It can leave the system unprotected, but its own failure is never counted as
            one of the top event. This bears on frequencies, and not on probabilities.
    """

    distribution: Distribution
    dormancy: float = field(default=_HOT, kw_only=True)
    transient: bool = field(default=False, kw_only=True)
    repair_rate: float = field(default=_NEVER, kw_only=True)
    worn_after: int | None = field(default=None, kw_only=True)
    enabler: bool = field(default=False, kw_only=True)
    _noun = "event"

    def __post_init__(self) -> None:
        Element.__post_init__(self)
        check_distribution(self.distribution)
        if self.dormancy is not _HOT and not isinstance(self.dormancy, Overload):
            UNIT.enforce(self, "dormancy", "the dormancy factor")
        if self.transient is not False:
            self._freeze_flag("transient")
        if self.transient and not isinstance(self.distribution, Exponential):
            raise self._error("is transient, so it needs a constant rate; make it exponential")
        if self.enabler is not False:
            self._freeze_flag("enabler")
        if self.worn_after is not None:
            PHASES.enforce(self, "worn_after", "the number of phases after which wear shows")
        if self.repair_rate is not _NEVER:
            NON_NEGATIVE.enforce(self, "repair_rate", "the repair rate")
            if self.repair_rate and (obstacle := repair_obstacle(self)):
                raise self._error(f"cannot have a repair rate, as it {obstacle}")


def repair_obstacle(event: BasicEvent) -> str | None:
    """Say why an event can be neither repaired nor inspected, and what to do."""
    if event.transient:
        return "is transient; make its failure last"
    if not isinstance(event.distribution, Exponential | Erlang):
        return "is not exponential or Erlang; make it one of these"
    return None


@dataclass(frozen=True)
class HouseEvent(Element):
    """A switch in the model: failed from the start if `state` is true, and else never."""

    state: bool
    _noun = "house event"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._freeze_flag("state")


@dataclass(frozen=True)
class Gate(Element):
    inputs: Sequence[str]
    _noun = "gate"

    def __post_init__(self) -> None:
        Element.__post_init__(self)
        self._freeze_names("inputs", 1, "has no inputs; list at least one")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class And(Gate):
    """Fails when all inputs have."""


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Or(Gate):
    """Fails when any input has."""


@dataclass(frozen=True)
class Vote(Gate):
    """Fails when `threshold` inputs have. An input listed twice counts twice."""

    threshold: int = field(kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        COUNT.enforce(self, "threshold", f"the threshold of {describe(self)}")
        if self.threshold > len(self.inputs):
            raise self._error(
                f"needs {self.threshold} failed inputs but has only {len(self.inputs)}; "
                "add inputs or lower the threshold"
            )


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Not(Gate):
    """Holds while its one input does not."""

    _noun = "NOT gate"

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.inputs) > 1:
            raise self._error("has several inputs; negate one AND or OR of them")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Xor(Gate):
    """Holds while an odd number of its inputs do."""

    _noun = "XOR gate"


@dataclass(frozen=True)
class PriorityGate(Gate):
    inclusive: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._freeze_flag("inclusive")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Pand(PriorityGate):
    """Priority AND: fails when all inputs have, from left to right; `inclusive` allows ties."""

    _noun = "PAND gate"


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Por(PriorityGate):
    """Priority OR: fails if its first input fails before any other; `inclusive` allows ties."""

    _noun = "POR gate"


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Spare(Gate):
    """Uses its first input, then each later one that is free, and fails when none is left."""

    _noun = "spare gate"


@dataclass(frozen=True)
class Dependency(Element):
    """When `trigger` fails, so do the `dependents`: an FDEP, or with a `probability` a PDEP.

    One coin decides for all dependents.
    """

    trigger: str
    dependents: Sequence[str]
    probability: float = field(default=1.0, kw_only=True)
    _noun = "dependency"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.trigger, str):
            raise self._error("needs the name of one element as its trigger")
        self._freeze_names("dependents", 1, "has no dependents; list them after the trigger")
        UNIT.enforce(self, "probability", f"the probability of {describe(self)}")


@dataclass(frozen=True)
class Restriction(Element):
    members: Sequence[str]

    def __post_init__(self) -> None:
        super().__post_init__()
        self._freeze_names("members", 2, "has fewer than two members; add one or remove it")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Seq(Restriction):
    """Its members can fail only from left to right."""

    _noun = "SEQ"


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Mutex(Restriction):
    """At most one of its members can fail."""

    _noun = "MUTEX"


@dataclass(frozen=True)
class Inspection(Element):
    """Recurs every `period`, or else after `phases` exponential phases of `rate` each.

    It acts if one of its `members` is down or worn, and then renews all the events among them,
    or starts the repair of those that have a repair rate. They are repaired in no other way.
    """

    members: Sequence[str]
    period: float | None = field(default=None, kw_only=True)
    rate: float | None = field(default=None, kw_only=True)
    phases: int = field(default=1, kw_only=True)
    _noun = "inspection"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._freeze_names("members", 1, "has no members; list what it inspects")
        if (self.period is None) == (self.rate is None):
            raise self._error("needs either a period or a rate; give one of the two")
        given = "rate" if self.period is None else "period"
        POSITIVE.enforce(self, given, f"the {given} of {describe(self)}")
        PHASES.enforce(self, "phases", f"the number of phases of {describe(self)}")
        if self.period and self.phases > 1:
            raise self._error("has a fixed period, and so no phases; give a rate instead")


@dataclass(frozen=True)
class CommonCause(Element):
    """Basic events of one law that can fail together. A tree holds the events that this makes.

    Each set of members gets an event such as "[A B]", with its share of their rate or probability,
    which fails them through a dependency. Each member keeps the share that it has alone.

    Args:
        factors: Beta; for "mgl" beta, gamma and so on; else one for each number of members from 1.
        model: "beta-factor", "mgl", "alpha-factor" or "phi-factor".
    """

    members: Sequence[str]
    factors: Sequence[float] = field(kw_only=True)
    model: str = field(default="beta-factor", kw_only=True)
    _noun = "common-cause group"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._freeze_names("members", 2, "has fewer than two members; add one or remove it")
        if len(set(self.members)) < len(self.members):
            raise self._error("lists a member twice; list each once")
        if self.model not in GROUP_MODELS:
            raise self._error(f"has the model {self.model!r}; use one of {quoted(GROUP_MODELS, 4)}")
        is_list = isinstance(self.factors, Iterable) and not isinstance(self.factors, str)
        given = self.factors if is_list else [self.factors]
        factors = tuple(UNIT.check(x, f"a factor of {describe(self)}", "factors") for x in given)
        object.__setattr__(self, "factors", factors)
        most = len(self.members) - lowest_level(self.model, len(self.members)) + 1
        if not 1 <= len(factors) <= most:
            raise self._error(f"has {len(factors)} factors; give {'1 to ' * (most > 1)}{most}")


def lowest_level(model: str, members: int) -> int:
    """Return the number of members that the first factor of a group is about."""
    return {"beta-factor": members, "mgl": 2}.get(model, 1)


def describe(element: Element) -> str:
    """Name an element for a message: `spare gate "Pumps"`."""
    return f'{element._noun} "{element.name}"'


def arguments(element: Element) -> Sequence[str]:
    """Return the names that an element refers to."""
    if isinstance(element, Gate):
        return element.inputs
    if isinstance(element, Dependency):
        return (element.trigger, *element.dependents)
    return element.members if isinstance(element, (Restriction, Inspection, CommonCause)) else ()


def dependency(name: str, listed: Sequence[str], probability: float = 1.0) -> Dependency:
    """Return the dependency with these `arguments`."""
    return Dependency(name, listed[0] if listed else "", listed[1:], probability=probability)


def static_threshold(gate: Element) -> int | None:
    """Return how many failed inputs fail an AND, OR or vote gate; None for anything else."""
    if isinstance(gate, Or):
        return 1
    if isinstance(gate, And):
        return len(gate.inputs)
    return gate.threshold if isinstance(gate, Vote) else None


def is_true(element: Element) -> bool:
    """Tell whether it is a house event that has failed from the start."""
    return isinstance(element, HouseEvent) and element.state
