"""What the readers have found so far, on its way to becoming one tree."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from treefall._errors import Location, ModelError, Remark, UsageError, did_you_mean, quoted
from treefall._formats.limits import check_elements
from treefall._formats.settings import unknown_setting
from treefall._formats.source import Source
from treefall._model import Element, FaultTree, validation
from treefall._model.annotations import Annotation
from treefall._model.ranges import FINITE
from treefall._model.tree import Origin, Place, located, possible_tops

MAX_TOPS_LISTED = 50


class Draft:
    def __init__(self, sources: Sequence[Source], settings: Mapping[str, float]) -> None:
        if not isinstance(settings, Mapping):
            raise UsageError("parameters= takes names with values, as in {'rate': 1e-4}")
        self.sources = sources
        self.elements: list[Element] = []
        self.places: dict[str | None, Place] = {}
        self.annotations: dict[str, Annotation] = {}
        self.problems: list[Remark] = []
        self.notes = [note for source in sources for note in source.notes]
        #: Names that a faulty definition may have meant, whose use is no further error.
        self.faulty: set[str] = set()
        #: The declared parameters; None stands for one that was given no value.
        self.parameters: dict[str, float | None] = {}
        #: Whether the top event may be left to be found, as in Open-PSA.
        self.infers_top = False
        #: What readers have to say once there is a tree.
        self.reviews: list[Callable[[FaultTree], Iterable[Remark]]] = []
        #: How readers put an error better that they know more about.
        self.rewordings: list[Callable[[Remark], Remark]] = []
        self._top: str | None = None
        self._settable: set[str] = set()
        self._settings = {
            name: value if isinstance(value, bool) else FINITE.check(value, f'parameter "{name}"')
            for name, value in settings.items()
        }

    def report(self, error: ModelError, location: Location) -> None:
        """Keep an error for later, at `location` unless it has its own."""
        for remark in error._remarks:
            self.problems.append(dataclasses.replace(remark, location=remark.location or location))

    def declare_top(self, name: str, place: Place) -> None:
        if self._top is not None:
            first = self.places[None].locate(None)
            raise ModelError(f"the top event is already declared at {first}; keep only one")
        self._top, self.places[None] = name, place

    def setting(self, name: str) -> float | None:
        """Return the value that the user gave to a parameter or house event, if any."""
        self._settable.add(name)
        return self._settings.get(name)

    def declare_parameter(self, name: str, default: float | None = None) -> None:
        value = self.setting(name)
        self.parameters[name] = default if value is None else value
        if isinstance(value, bool):
            raise ModelError(f'parameter "{name}" is {value}; it must be {FINITE.wording}')
        if self.parameters[name] is None:
            raise ModelError(
                f'parameter "{name}" has no value; give one with --set {name}=VALUE, '
                f'or with parameters={{"{name}": VALUE}} in Python'
            )

    def add(self, element: Element, place: Place, annotation: Annotation | None = None) -> None:
        if element.name in self.places:
            raise already_defined(element.name, self.places[element.name].locate(None))
        self.elements.append(element)
        self.places[element.name] = place
        if annotation is not None:
            self.annotations[element.name] = annotation

    def finish(self, top: str | None, *, any_top: bool = False) -> FaultTree:
        """Return the tree, with `top` in place of the declared top event if it is given.

        With `any_top`, the first of several possible top events will do.
        """
        check_elements(len(self.elements), self.sources[0].name)
        inputs = tuple((source.name, source.data) for source in self.sources)
        origin = Origin(inputs, tuple(self._settings.items()), top)
        if top is not None:
            self.places.pop(None, None)
        elif (top := self._top) is None:
            top = self._only_top(any_top)
        self.problems.extend(self._unknown_settings())
        try:
            if top is None or self.problems:
                named = {element.name: element for element in self.elements}
                problems = validation.structure_problems(top, named, self.faulty)
                raise ModelError(*self.problems, *(located(p, self.places) for p in problems))
            tree = FaultTree._read(top, self.elements, self.places, self.notes, self.annotations)
        except ModelError as error:
            remarks = dict.fromkeys(map(self._reworded, error._remarks))
            raise ModelError(*sorted(remarks, key=self._rank)) from None
        tree._origin = origin
        for review in self.reviews:
            tree._notes.extend(located(remark, self.places) for remark in review(tree))
        return tree

    def _only_top(self, any_top: bool) -> str | None:
        tops = possible_tops(self.elements, self.annotations) if self.infers_top else []
        if len(tops) == 1 or (tops and any_top):
            return tops[0]
        if self.problems:
            # What could not be read may have named the top, or have listed some of these.
            return None
        if tops:
            problem = Remark(
                f"the model has {len(tops)} possible top events, {quoted(tops, MAX_TOPS_LISTED)}; "
                "choose one with --top NAME (top=), or analyse all with --all-tops (load_all)"
            )
        elif self.infers_top:
            problem = Remark(
                "the model has no gate that could be the top event; "
                "give the file with the fault tree too, or name an event with --top NAME (top=)"
            )
        else:
            message = 'the model names no top event; add a line such as: toplevel "System";'
            problem = Remark(message, location=self.sources[0].location(0))
        self.problems.append(problem)
        return None

    def _unknown_settings(self) -> Iterator[Remark]:
        noun = "parameter or house event" if self.infers_top else "parameter"
        for name in self._settings:
            if name not in self._settable and name not in self.faulty:
                remedy = did_you_mean(str(name), sorted(self._settable), "do not set it")
                yield unknown_setting(f'the model has no {noun} "{name}"; {remedy}')

    def _reworded(self, remark: Remark) -> Remark:
        for reword in self.rewordings:
            remark = reword(remark)
        return remark

    def _rank(self, remark: Remark) -> tuple[int, ...]:
        files = [source.name for source in self.sources]
        if remark.location is None:
            return (len(files),)
        return files.index(remark.location.file), remark.location.line, remark.location.column


def already_defined(name: str, first: Location) -> ModelError:
    return ModelError(f'"{name}" is already defined at {first}; rename or remove one')
