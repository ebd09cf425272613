"""The fault tree: elements that have been checked to fit together."""

import copy
import dataclasses
import warnings
from collections.abc import Collection, Iterable, Mapping
from types import MappingProxyType
from typing import NamedTuple, Protocol, Self

from treefall._errors import Location, ModelError, ModelWarning, Remark, quoted
from treefall._model import start, validation
from treefall._model.annotations import Annotation
from treefall._model.elements import Element, Gate, Spare, arguments, describe
from treefall._model.spares import find_spare_modules


class Place(Protocol):
    """Where an element was defined."""

    def locate(self, part: str | None) -> Location:
        """Return the location of the input or field `part`, or else of the element."""


#: The place of each element, and under None that of the top event's declaration.
Places = Mapping[str | None, Place]


def located(remark: Remark, places: Places) -> Remark:
    place = places.get(remark.element)
    if remark.location or place is None:
        return remark
    return dataclasses.replace(remark, location=place.locate(remark.part))


def possible_tops(
    elements: Collection[Element], annotations: Mapping[str, Annotation]
) -> list[str]:
    """Return the user's gates that no element lists."""
    listed = {name for element in elements for name in arguments(element)}
    listed.update(name for name, about in annotations.items() if about.is_invented or about.group)
    return [gate.name for gate in elements if isinstance(gate, Gate) and gate.name not in listed]


class Origin(NamedTuple):
    """What a tree was read from, and what the user chose in reading it."""

    #: The name and the raw bytes of each file.
    inputs: tuple[tuple[str, bytes], ...] = ()
    parameters: tuple[tuple[str, float], ...] = ()
    top: str | None = None
    #: Whether elements have since been changed in code, so that the files no longer give the tree.
    is_changed: bool = False
    #: The files that the inputs include, likewise.
    included: tuple[tuple[str, bytes], ...] = ()
    dialect: str | None = None


class FaultTree:
    """An immutable, well-formed static or dynamic fault tree.

    Args:
        top: The name of the top event.
        elements: Events, gates, dependencies and restrictions. Those that the top
            does not reach still take part.

    Raises:
        ModelError: If the tree is ill-formed.

    Example:
        >>> from treefall import And, BasicEvent, Exponential
        >>> pumps = [BasicEvent(name, Exponential(1e-4)) for name in ("A", "B")]
        >>> FaultTree("Cooling", [And("Cooling", ["A", "B"]), *pumps])
        <FaultTree 'Cooling' with 3 elements>
    """

    __slots__ = (
        "_annotations",
        "_elements",
        "_heights",
        "_notes",
        "_origin",
        "_places",
        "_remarks",
        "_spares",
        "_top",
    )

    def __init__(self, top: str, elements: Iterable[Element]) -> None:
        self._annotations: Mapping[str, Annotation] = {}
        self._assemble(top, elements, {}, ())
        self._warn(stacklevel=3)

    @classmethod
    def _read(
        cls,
        top: str,
        elements: Iterable[Element],
        places: Places,
        notes: Iterable[Remark],
        annotations: Mapping[str, Annotation] | None = None,
    ) -> Self:
        """Build a tree whose messages point into files. `notes` are a reader's warnings."""
        tree = cls.__new__(cls)
        tree._annotations = annotations or {}
        tree._assemble(top, elements, places, notes)
        return tree

    def _assemble(
        self, top: str, elements: Iterable[Element], places: Places, notes: Iterable[Remark]
    ) -> None:
        if not isinstance(top, str):
            raise ModelError(f"the top event must be given by name, not as {top!r}")
        try:
            named = validation.by_name(elements)
            if next(validation.reference_problems(top, named), None):
                validation.refuse(validation.structure_problems(top, named))
            dropped = validation.drop_inputs_without_output(named)
            self._heights = validation.heights(named)
            validation.refuse(validation.recovery_problems(named))
            self._spares = find_spare_modules(top, named)
            validation.refuse(start.initial_state_problems(named, self._heights))
        except ModelError as error:
            raise ModelError(*(located(remark, places) for remark in error._remarks)) from None
        self._top, self._elements, self._places = top, named, places
        self._origin = Origin()
        # Notes cannot be derived from the elements again, so `replace` hands them on.
        self._notes = [located(remark, places) for remark in (*notes, *dropped)]
        remarks = (*self._spares.warnings, *start.inertness_warnings(named))
        self._remarks = [located(remark, places) for remark in remarks]

    def _refusal(self, name: str, problem: str) -> ModelError:
        """Return the error that an element cannot be analysed, at its place in its file."""
        remark = Remark(f"{describe(self._elements[name])} {problem}", name)
        return ModelError(located(remark, self._places))

    def _warn(self, stacklevel: int) -> None:
        for message in self.warnings:
            warnings.warn(message, ModelWarning, stacklevel=stacklevel)

    def _refuse_warnings(self) -> None:
        if remarks := [*self._notes, *self._remarks]:
            suffix = " (an error under --strict)"
            raise ModelError(*(dataclasses.replace(r, message=r.message + suffix) for r in remarks))

    @property
    def top(self) -> str:
        """The name of the top event."""
        return self._top

    @property
    def elements(self) -> Mapping[str, Element]:
        """All elements by name, in the order of their declaration."""
        return MappingProxyType(self._elements)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was ignored in the model, or may not mean what its author intended."""
        return tuple(map(str, (*self._notes, *self._remarks)))

    @property
    def _tops(self) -> list[str]:
        """The top event, and then the other gates that could be."""
        others = possible_tops(self._elements.values(), self._annotations)
        return list(dict.fromkeys([self._top, *others]))

    def _with_top(self, top: str) -> Self:
        """Return the tree for one of `_tops`, without issuing warnings."""
        elements = self._elements.values()
        if any(isinstance(element, Spare) for element in elements):
            tree = self._read(top, elements, self._places, self._notes, self._annotations)
        else:
            # Only spare modules depend on the top, so all else can be shared.
            tree = copy.copy(self)
            tree._top = top
        tree._origin = self._origin._replace(top=top)
        return tree

    def replace(
        self, *elements: Element, top: str | None = None, remove: Iterable[str] = ()
    ) -> Self:
        """Return a tree with `elements` added, or put in place of those of the same name.

        Args:
            top: Another top event.
            remove: The names of elements to leave out.
        """
        new = validation.by_name(elements)
        removed = {remove} if isinstance(remove, str) else set(remove)
        if unknown := sorted(removed - self._elements.keys()):
            raise ModelError(f"cannot remove {quoted(unknown)}: the tree has no such element")
        kept = {name: element for name, element in self._elements.items() if name not in removed}
        stale: set[str | None] = {*removed, *new}
        places = {name: place for name, place in self._places.items() if name not in stale}
        if top is not None:
            places.pop(None, None)
        notes = [note for note in self._notes if note.element not in stale]
        annotations = {name: a for name, a in self._annotations.items() if name not in removed}
        origin = self._origin._replace(
            top=top or self._origin.top, is_changed=self._origin.is_changed or bool(new or removed)
        )
        top = self._top if top is None else top
        tree = self._read(top, (kept | new).values(), places, notes, annotations)
        tree._origin = origin
        for message in sorted(set(tree.warnings) - set(self.warnings)):
            warnings.warn(message, ModelWarning, stacklevel=2)
        return tree

    def _meaning(self) -> tuple[object, ...]:
        # The order of declaration matters only between tied spare gates.
        tied = tuple(name for name in self._elements if name in self._spares.tied)
        return self._top, frozenset(self._elements.values()), tied

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FaultTree) and self._meaning() == other._meaning()

    def __hash__(self) -> int:
        return hash(self._meaning())

    def __repr__(self) -> str:
        return f"<FaultTree {self._top!r} with {len(self._elements)} elements>"
