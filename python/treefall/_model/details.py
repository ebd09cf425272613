"""What is known of a tree beyond its elements. Other packages get it with `tree.details`."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

from treefall._errors import Location, Remark
from treefall._model.annotations import Annotation
from treefall._model.extras import Extras
from treefall._model.spares import SpareModules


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


class Tables(NamedTuple):
    """What the user has said about tables."""

    #: The name and the raw bytes of the one that is laid over the model.
    data: tuple[str, bytes] | None = None
    #: Fields with their headers: those of the data if there are any, and else those of the model.
    columns: tuple[tuple[str, str], ...] = ()


NO_TABLES = Tables()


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
    phase: str | None = None
    tables: Tables = NO_TABLES

    def files(self) -> tuple[tuple[str, bytes], ...]:
        return *self.inputs, *self.included, *filter(None, [self.tables.data])


_EMPTY: Mapping[Any, Any] = {}


class Details(NamedTuple):
    # What a reader has found.
    annotations: Mapping[str, Annotation] = _EMPTY
    places: Places = _EMPTY
    origin: Origin = Origin()
    #: Its warnings, which cannot be derived from the elements again.
    notes: tuple[Remark, ...] = ()
    extras: Extras = Extras()

    # What follows from the elements.
    heights: Mapping[str, int] = _EMPTY
    spares: SpareModules = SpareModules({})
    recovering: frozenset[str] = frozenset()
    remarks: tuple[Remark, ...] = ()

    def is_invented(self, name: str) -> bool:
        return name in self.annotations and self.annotations[name].is_invented
