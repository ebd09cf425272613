"""What the readers have found so far, on its way to becoming one tree."""

from collections.abc import Mapping, Sequence

from treefall._errors import ModelError, Remark, did_you_mean
from treefall._formats.source import Source
from treefall._model import Element, FaultTree
from treefall._model.ranges import FINITE
from treefall._model.tree import Place


class Draft:
    def __init__(self, sources: Sequence[Source], settings: Mapping[str, float]) -> None:
        self.sources = sources
        self.elements: list[Element] = []
        self.places: dict[str | None, Place] = {}
        self.problems: list[Remark] = []
        self.notes = [note for source in sources for note in source.notes]
        #: The declared parameters; None stands for one that was given no value.
        self.parameters: dict[str, float | None] = {}
        self._top: str | None = None
        self._settings = {
            name: FINITE.check(value, f'parameter "{name}"') for name, value in settings.items()
        }

    def declare_top(self, name: str, place: Place) -> None:
        if self._top is not None:
            first = self.places[None].locate(None)
            raise ModelError(f"the top event is already declared at {first}; keep only one")
        self._top, self.places[None] = name, place

    def declare_parameter(self, name: str) -> None:
        self.parameters[name] = self._settings.get(name)
        if name not in self._settings:
            raise ModelError(
                f'parameter "{name}" has no value; give one with --set {name}=VALUE, '
                f'or with parameters={{"{name}": VALUE}} in Python'
            )

    def add(self, element: Element, place: Place) -> None:
        if element.name in self.places:
            first = self.places[element.name].locate(None)
            raise ModelError(
                f'"{element.name}" is already defined at {first}; rename or remove one'
            )
        self.elements.append(element)
        self.places[element.name] = place

    def finish(self, top: str | None) -> FaultTree:
        """Return the tree, with `top` in place of the declared top event if it is given."""
        for name in self._settings:
            if name not in self.parameters:
                remedy = did_you_mean(str(name), self.parameters, "do not set it")
                self.problems.append(Remark(f'the model has no parameter "{name}"; {remedy}'))
        if self.problems:
            raise ModelError(*self.problems)
        if top is not None:
            self.places.pop(None, None)
        elif (top := self._top) is None:
            message = 'the model names no top event; add a line such as: toplevel "System";'
            raise ModelError(Remark(message, location=self.sources[0].location(0)))
        return FaultTree._read(top, self.elements, self.places, self.notes)
