"""What a file says about an element that has no bearing on any result."""

from typing import NamedTuple


class Annotation(NamedTuple):
    label: str = ""
    #: Name, value and type, which may be empty; those inherited from containers included.
    attributes: tuple[tuple[str, str, str], ...] = ()
    #: Whether a reader made the element up to hold part of a formula.
    is_invented: bool = False
    #: The common-cause group of a member, or of an element that the group has made.
    group: str | None = None
