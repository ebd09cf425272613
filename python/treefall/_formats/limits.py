"""Limits on input, far above real models, past which a file is refused at once."""

from treefall._errors import Location, ModelError, Remark

MAX_BYTES = 128 << 20
MAX_ELEMENTS = 1_000_000
MAX_TAGS = 5_000_000
#: Counting a file each time that it is included.
MAX_INCLUDES = 10_000
#: Of XML elements, and of JSON objects and arrays.
MAX_DEPTH = 100
#: Operands in one expression of the mission time, those of its parameters included.
MAX_OPERANDS = 2_000
#: What a common-cause group of 16 members with all its levels comes to.
MAX_GROUP_EVENTS = 2**16 - 1


def check_elements(count: int, file: str) -> None:
    if count > MAX_ELEMENTS:
        raise too_many(Location(file, 1, 1))


def too_many(location: Location) -> ModelError:
    message = f"the model has more than {MAX_ELEMENTS:,} elements, which is the limit; split it"
    return ModelError(Remark(message, location=location))


def too_deep(location: Location) -> ModelError:
    message = f"this is nested more than {MAX_DEPTH} deep, which is the limit; flatten it"
    return ModelError(Remark(message, location=location))
