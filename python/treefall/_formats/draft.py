"""What the readers have found so far, on its way to becoming one tree."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from treefall._errors import Location, ModelError, Remark, UsageError, did_you_mean, quoted, remarks
from treefall._formats import changes
from treefall._formats.limits import check_elements
from treefall._formats.restated import ENABLER
from treefall._formats.settings import unknown_setting
from treefall._formats.source import Source
from treefall._formats.tops import choose_top
from treefall._model import (
    BasicEvent,
    Element,
    FaultTree,
    sequences,
    validation,
)
from treefall._model.annotations import Annotation
from treefall._model.details import NO_TABLES, Details, Origin, Place, Tables, located
from treefall._model.extras import Extras
from treefall._model.ranges import FINITE
from treefall._model.tree import assemble, details, with_details

DIALECTS = ("dftcalc", "mef")


def check_dialect(dialect: object) -> None:
    if dialect is not None and dialect not in DIALECTS:
        raise UsageError(f"there is no dialect {dialect!r}; the dialects are {quoted(DIALECTS)}")


class Draft:
    def __init__(
        self,
        sources: Sequence[Source],
        settings: Mapping[str, float],
        dialect: str | None = None,
        phase: str | None = None,
        tables: Tables = NO_TABLES,
    ) -> None:
        if not isinstance(settings, Mapping):
            raise UsageError("parameters= takes names with values, as in {'rate': 1e-4}")
        check_dialect(dialect)
        self.sources, self.dialect, self.phase = sources, dialect, phase
        self.tables, self.model_columns = tables, () if tables.data else tables.columns
        #: The files that the sources include, by name.
        self.included: dict[str, Source] = {}
        #: For each fault tree or component of Open-PSA, the gates that it defines.
        self.containers: dict[str, list[str]] = {}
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
        self.extras = Extras()
        #: By event, from tables: its error factor, and where that stands.
        self.error_factors: dict[str, tuple[float, Place]] = {}
        #: The events whose value is a frequency.
        self.initiators: set[str] = set()
        #: The initiators of event trees, even if no sequences are asked for.
        self.tree_initiators: set[str] = set()
        #: Returns the number of another draw. Those of Open-PSA count up from 0.
        self.new_draw = itertools.count(-1, -1).__next__
        #: Whether sequences are asked for; and then those, and the rest of their `Part`.
        self.wants_sequences = False
        self.sequences: list[sequences.Sequence] = []
        self.flags: dict[str, sequences.Flag] = {}
        self.originals: dict[str, str] = {}
        #: Whether the model has event trees, and whether it has the phase that is asked for.
        self.has_sequences = self.has_phase = False
        #: A gate that every top is conjoined with.
        self.constraint: str | None = None
        self.declared_top: str | None = None
        self._settable: set[str] = set()
        self._settings = {
            name: value if isinstance(value, bool) else FINITE.check(value, f'parameter "{name}"')
            for name, value in settings.items()
        }

    def report(self, error: ModelError, location: Location) -> None:
        """Keep an error for later, at `location` unless it has its own."""
        for remark in remarks(error):
            self.problems.append(dataclasses.replace(remark, location=remark.location or location))

    def declare_top(self, name: str, place: Place) -> None:
        if self.declared_top is not None:
            first = self.places[None].locate(None)
            raise ModelError(f"the top event is already declared at {first}; keep only one")
        self.declared_top, self.places[None] = name, place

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
        if annotation and annotation.attributes and isinstance(element, BasicEvent):
            element, annotation = self._with_mark(element, annotation)
        self.elements.append(element)
        self.places[element.name] = place
        if annotation is not None:
            self.annotations[element.name] = annotation

    def _with_mark(self, event: BasicEvent, about: Annotation) -> tuple[BasicEvent, Annotation]:
        """Make the attribute that marks an enabler part of the event."""
        for attribute in about.attributes:
            key, value = (part.strip().lower() for part in attribute[:2])
            if key == ENABLER and value == "true":
                others = tuple(other for other in about.attributes if other is not attribute)
                return dataclasses.replace(event, enabler=True), about._replace(attributes=others)
            if key == ENABLER and value != "false":
                message = f'"{event.name}" is no enabler, as its mark is "{value}" and not "true"'
                self.notes.append(Remark(message, event.name))
        return event, about

    def finish(self, top: str | None, *, any_top: bool = False) -> FaultTree:
        """Return the tree, with `top` in place of the declared top event if it is given.

        With `any_top`, the first of several possible top events will do.
        """
        check_elements(len(self.elements), self.sources[0].name)
        inputs = tuple((source.name, source.data) for source in self.sources)
        included = tuple((source.name, source.data) for source in self.included.values())
        how = (self.dialect, self.phase, self.tables)
        origin = Origin(inputs, tuple(self._settings.items()), top, False, included, *how)
        if self.dialect == "dftcalc":
            self._translate(top or self.declared_top)
        self._set_fields()
        if self.phase is not None and not self.has_phase and not self.problems:
            self.problems.append(Remark(f'the model has no alignment, and no phase "{self.phase}"'))
        top = choose_top(self, top, any_top=any_top)
        self.problems.extend(self._unknown_settings())
        try:
            if top is None or self.problems:
                named = {element.name: element for element in self.elements}
                problems = validation.structure_problems(top, named, self.faulty)
                raise ModelError(*self.problems, *(located(p, self.places) for p in problems))
            known = Details(self.annotations, self.places, origin, tuple(self.notes), self.extras)
            tree = assemble(top, self.elements, known)
        except ModelError as error:
            reworded = dict.fromkeys(map(self._reworded, remarks(error)))
            raise ModelError(*sorted(reworded, key=self._rank)) from None
        reviewed = [located(x, self.places) for review in self.reviews for x in review(tree)]
        notes = (*details(tree).notes, *reviewed)
        return with_details(tree, details(tree)._replace(notes=notes), tree.top)

    def names(self) -> list[str]:
        """Return what can be given a value. An event that waits for a parameter has any field."""
        fields = (name for element in self.elements for name in changes.field_names(element))
        waiting = (f"{name}:{field}" for name in sorted(self.faulty) for field in changes.FIELDS)
        return [*sorted(self._settable), *fields, *waiting]

    def _translate(self, top: str | None) -> None:
        from treefall._formats.dftcalc import translated

        pairs = translated(self.elements, top)
        self.elements = [element for element, _ in pairs]
        for element, source in pairs:
            if element.name != source:
                self.places[element.name] = self.places[source]
                self.annotations[element.name] = Annotation(is_invented=True)

    def _set_fields(self) -> None:
        values = {
            name: value
            for name, value in self._settings.items()
            if isinstance(name, str) and changes.is_field(name) and name not in self._settable
        }
        self._settable.update(values)
        if values := {k: v for k, v in values.items() if k.rpartition(":")[0] not in self.faulty}:
            named = {element.name: element for element in self.elements}
            self.problems.extend(changes.change(named, values))
            self.notes.extend(changes.member_warnings(self.extras.splits, values))
            self.elements = list(named.values())

    def _unknown_settings(self) -> Iterator[Remark]:
        noun = "parameter or house event" if self.infers_top else "parameter"
        for name in self._settings:
            if name not in self._settable and name not in self.faulty:
                remedy = did_you_mean(str(name), sorted(self._settable), "do not set it")
                if fields := [x for x in self.names() if x.rpartition(":")[0] == name]:
                    remedy = f'to set a basic event, add its field to the name, as in "{fields[0]}"'
                yield unknown_setting(f'the model has no {noun} "{name}"; {remedy}')

    def _reworded(self, remark: Remark) -> Remark:
        for reword in self.rewordings:
            remark = reword(remark)
        return remark

    def _rank(self, remark: Remark) -> tuple[int, ...]:
        files = [*(source.name for source in self.sources), *self.included]
        files += [self.tables.data[0]] if self.tables.data else []
        if remark.location is None:
            return (len(files),)
        return files.index(remark.location.file), remark.location.line, remark.location.column


def already_defined(name: str, first: Location) -> ModelError:
    return ModelError(f'"{name}" is already defined at {first}; rename or remove one')
