"""What the text of a cell stands for. Errors are ModelErrors without a location."""

import re
from collections.abc import Container
from decimal import Decimal

from treefall._errors import ModelError
from treefall._formats.numbers import plain_number
from treefall._formats.patterns import any_number_of, either
from treefall._formats.source import NARROW
from treefall._formats.spreadsheets.units import PERCENT, PLAIN, Unit
from treefall._formats.tables import cell_value
from treefall._model.near_one import to_decimal


class Number(str):
    """A cell that a workbook holds as a number, so that its decimal mark is a point."""


class Percentage(Number):
    """One that is shown as 5% and stored as 0.05, whatever its header says."""


class Date(str):
    """A cell that a workbook holds as a date or a time."""


class Unreadable(str):
    """A cell without a value. The text says why."""


#: What people type to say that a cell is empty.
NOTHING = frozenset(["", "-", "--", "\u2013", "\u2014", "n/a", "N/A", "n.a."])
#: In data, the value that stands for none.
NO_VALUE = re.compile(r"[-\u2212]1(?:[.,]0*)?(?:[eE][-+]?0+)?")
SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]{3,9}[!?])")
_FLAGS = dict.fromkeys(("true", "yes", "y", "x", "1", "1.0"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "0", "0.0"), False)
_MONTH = "(?:Jan|Feb|Mar|Mrz|Mär|Apr|May|Mai|Jun|Jul|Aug|Sep|Oct|Okt|Nov|Dec|Dez)"
#: As spreadsheets write dates to CSV.
_DATE = re.compile(
    rf"\d\d?(?:-|\. ){_MONTH}(?:[- ]\d\d(?:\d\d)?)?|{_MONTH}-\d\d"
    r"|(?:(?:19|20)\d\d-\d\d-\d\d|\d\d?[./]\d\d?[./](?:19|20)\d\d)(?: 0?0:00(?::00)?)?"
)
_QUOTED = '"' + any_number_of(either('[^"]++', '""')) + '"'
_ITEM = re.compile(rf"{_QUOTED}(?=[^\S\n]*+(?:[;,\n]|\Z))|[^;,\s][^;,\n]*+")
_IS_QUOTED = re.compile(_QUOTED)
_AS_TEXT = "format the column as text, and type it again"


def number(cell: str, unit: Unit, mark: str | None, *, is_share: bool = False) -> float:
    if isinstance(cell, Date):
        raise ModelError(f"the cell holds the date or time {cell}; format it as a number")
    if isinstance(cell, Percentage) and unit is PERCENT:
        unit = PLAIN
    cell = cell if cell.isascii() else cell.translate(NARROW)
    if is_share and cell.endswith("%"):
        cell, unit = cell[:-1].rstrip(), PERCENT
    value = plain_number(cell) if isinstance(cell, Number) else cell_value(cell, mark)
    if isinstance(value, bool):
        raise ModelError(f'"{cell}" is not a number; write one such as 0.5 or 1e-4')
    if unit is PLAIN or not abs(value) < 1e300:
        return value
    # In decimals, so that 99.9999% keeps its distance from 1, and 2.2 FIT is the same as 2.2e-9.
    exact = to_decimal(value) * Decimal(unit.times) / Decimal(unit.over)
    return plain_number(str(exact))


def factors(cell: str, unit: Unit, mark: str | None) -> tuple[float, ...]:
    # A comma between digits separates only where the cell itself has decimal points.
    pattern = r"[;,\s]+(?!%)" if "." in cell else r"(?:[;\s]|,\s)+(?!%)"
    parts = [cell] if type(cell) is not str else filter(None, re.split(pattern, cell))
    return tuple(number(part, unit, mark, is_share=True) for part in parts)


def is_flag(cell: str) -> bool:
    return cell.casefold() in _FLAGS


def flag(cell: str) -> bool:
    if not is_flag(cell):
        raise ModelError(f'"{cell}" is neither yes nor no; write one of them, or true or false')
    return _FLAGS[cell.casefold()]


def name(cell: str) -> str:
    if isinstance(cell, Date):
        raise ModelError(f"the spreadsheet has turned a name into the date {cell}; {_AS_TEXT}")
    return _unquoted(str(cell))


def is_date(cell: str) -> bool:
    return isinstance(cell, Date) or bool(_DATE.fullmatch(cell))


def refuse_date(cell: str) -> None:
    """For CSV, where only its looks betray a date."""
    if is_date(cell):
        raise ModelError(
            f'"{cell}" looks like a name that the spreadsheet has turned into a date; '
            f"{_AS_TEXT}, or if it is right, put it in quotes within its cell"
        )


def _unquoted(text: str) -> str:
    if text[0] == '"' and len(text) > 2 and _IS_QUOTED.fullmatch(text):
        return text[1:-1].replace('""', '"')
    return text


def names(text: str, defined: Container[str]) -> list[str]:
    """Split a list. A name with a separator needs no quotes where nothing else can be meant."""
    if '"' in text:
        return [_unquoted(item.rstrip()) for item in _ITEM.findall(text)]
    items = [item.rstrip() for item in _ITEM.findall(text)]
    if len(items) == 1:
        return items
    coarse = (
        [text] if text in defined else [x.strip() for x in re.split("[;\n]", text) if x.strip()]
    )
    if len(coarse) == len(items):
        return items
    found: list[str] = []
    for piece in coarse:
        parts = [item.rstrip() for item in _ITEM.findall(piece)]
        if len(parts) > 1 and piece in defined and all(part in defined for part in parts):
            raise ModelError(f'"{piece}" could be one name or several; put each name in quotes')
        found += [piece] if piece in defined else parts
    return found


def written(text: str) -> str:
    """Return a name so that it is read back as it is, alone or in a list."""
    is_odd = text in NOTHING or is_date(text) or SPREADSHEET_ERROR.fullmatch(text)
    if is_odd or re.search('[;,"\u201c\u201d\u201e]', text):
        return '"' + text.replace('"', '""') + '"'
    return text
