"""The fault tree: elements that have been checked to fit together."""

import copy
import warnings
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Self

from treefall._errors import ModelError, ModelWarning, Remark, quoted, remarks
from treefall._model import recovery, start, validation
from treefall._model.details import Details, located
from treefall._model.elements import CommonCause, Element, describe
from treefall._model.spares import find_spare_modules


class FaultTree:
    """An immutable, well-formed static or dynamic fault tree.

    Args:
        top: The name of the top event.
        elements: Events, gates, dependencies, restrictions, inspections and common-cause groups.
            Those that the top does not reach still take part.

    Raises:
        ModelError: If the tree is ill-formed.

    Example:
        >>> from treefall import And, BasicEvent, Exponential
        >>> pumps = [BasicEvent(name, Exponential(1e-4)) for name in ("A", "B")]
        >>> FaultTree("Cooling", [And("Cooling", ["A", "B"]), *pumps])
        <FaultTree 'Cooling' with 3 elements>
    """

    __slots__ = ("_details", "_elements", "_top")

    def __init__(self, top: str, elements: Iterable[Element]) -> None:
        self._assemble(top, elements, Details())
        issue_warnings(self, stacklevel=3)

    def _assemble(self, top: str, elements: Iterable[Element], known: Details) -> None:
        if not isinstance(top, str):
            raise ModelError(f"the top event must be given by name, not as {top!r}")

        def placed(*found: Remark) -> tuple[Remark, ...]:
            return tuple(located(remark, known.places) for remark in found)

        try:
            named = validation.by_name(elements)
            if CommonCause in map(type, named.values()):
                from treefall._model.common_cause import split_groups

                known = split_groups(named, known)
            if next(validation.reference_problems(top, named), None):
                validation.refuse(validation.structure_problems(top, named))
            dropped = validation.drop_inputs_without_output(named)
            heights = validation.heights(named)
            restored = recovery.recovering(named)
            if restored:
                validation.refuse(recovery.recovery_problems(named))
            reached = recovery.reached(restored, named) if restored else restored
            spares = find_spare_modules(top, named, reached)
            validation.refuse(start.initial_state_problems(named, heights))
        except ModelError as error:
            raise ModelError(*placed(*remarks(error))) from None
        self._top, self._elements = top, named
        self._details = known._replace(
            notes=placed(*known.notes, *dropped),
            heights=heights,
            spares=spares,
            recovering=frozenset(restored),
            remarks=placed(
                *spares.warnings,
                *(recovery.trigger_warnings(named, reached, known.annotations) if restored else ()),
                *start.inertness_warnings(named),
            ),
        )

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
        return tuple(map(str, (*self._details.notes, *self._details.remarks)))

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
        if top is not None:
            stale.add(None)
        old = self._details
        is_changed = old.origin.is_changed or bool(new or removed)
        known = Details(
            {name: about for name, about in old.annotations.items() if name not in removed},
            {name: place for name, place in old.places.items() if name not in stale},
            old.origin._replace(top=top or old.origin.top, is_changed=is_changed),
            tuple(note for note in old.notes if note.element is None or note.element not in stale),
            old.extras,
        )
        tree = object.__new__(type(self))
        tree._assemble(self._top if top is None else top, (kept | new).values(), known)
        for message in sorted(set(tree.warnings) - set(self.warnings)):
            warnings.warn(message, ModelWarning, stacklevel=2)
        return tree

    def _meaning(self) -> tuple[object, ...]:
        # The order of declaration matters only between tied spare gates.
        tied = tuple(name for name in self._elements if name in self._details.spares.tied)
        return self._top, frozenset(self._elements.values()), tied

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FaultTree) and self._meaning() == other._meaning()

    def __hash__(self) -> int:
        return hash(self._meaning())

    def __repr__(self) -> str:
        return f"<FaultTree {self._top!r} with {len(self._elements)} elements>"

    def _repr_svg_(self) -> str:
        """For Jupyter. This is the one import that runs against the layers."""
        from treefall._pictures.drawing import notebook_picture

        return notebook_picture(self)


# What other packages may do with a tree, and users may not.


def details(tree: FaultTree) -> Details:
    return tree._details


def assemble(top: str, elements: Iterable[Element], known: Details) -> FaultTree:
    """Build a tree whose messages point into files, without issuing its warnings."""
    tree = object.__new__(FaultTree)
    tree._assemble(top, elements, known)
    return tree


def with_details(tree: FaultTree, known: Details, top: str) -> FaultTree:
    """Return a copy that is not checked again."""
    other = copy.copy(tree)
    other._details, other._top = known, top
    return other


def refusal(tree: FaultTree, name: str, problem: str, remedy: str) -> ModelError:
    """Return the error that an element cannot be analysed, at its place in its file."""
    remark = Remark(f"{describe(tree.elements[name])} {problem}", name, remedy=remedy)
    return ModelError(located(remark, details(tree).places))


def issue_warnings(tree: FaultTree, stacklevel: int) -> None:
    for message in tree.warnings:
        warnings.warn(message, ModelWarning, stacklevel=stacklevel)


def refuse_warnings(tree: FaultTree) -> None:
    if found := tree.warnings:
        raise ModelError(*(f"{warning} (an error under --strict)" for warning in found))
