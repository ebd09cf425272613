"""Limits on input, far above real models, past which a file is refused at once."""

from treefall._errors import Location, ModelError, Remark
from treefall._model.ranges import MAX_ELEMENTS as MAX_ELEMENTS

MAX_BYTES = 128 << 20
MAX_TAGS = 5_000_000
#: Counting a file each time that it is included.
MAX_INCLUDES = 10_000
#: Of XML elements, and of JSON objects and arrays.
MAX_DEPTH = 100
#: Operands in one expression of the mission time, those of its parameters included.
MAX_OPERANDS = 2_000
#: Of a workbook: its bytes once unpacked, and the cells from A1 to the ends of all its sheets.
MAX_UNPACKED = 512 << 20
MAX_CELLS = 20_000_000


def check_elements(count: int, file: str) -> None:
    if count > MAX_ELEMENTS:
        raise too_many(Location(file, 1, 1))


def too_many(location: Location) -> ModelError:
    message = f"the model has more than {MAX_ELEMENTS:,} elements, which is the limit; split it"
    return ModelError(Remark(message, location=location))


def too_deep(location: Location) -> ModelError:
    message = f"this is nested more than {MAX_DEPTH} deep, which is the limit; flatten it"
    return ModelError(Remark(message, location=location))
