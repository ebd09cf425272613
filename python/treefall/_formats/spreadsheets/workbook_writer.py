"""Tables as the sheets of a workbook: numbers as numbers, and text never as a formula."""

import datetime
import io
import itertools
import math
import re
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from types import ModuleType
from typing import Any

from treefall._errors import UsageError
from treefall._extras import require
from treefall._formats.names import FreshNames

# The limits of the format.
MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 1 << 20, 1 << 14, (1 << 15) - 1
_LONGEST_TITLE, _WIDEST = 26, 60
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")

#: Its first row is the header.
Rows = Iterable[Sequence[object]]


class _AllDigits(float):
    """XlsxWriter formats with 16 digits, which is one too few for some floats."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).removesuffix(".0").upper()


def library() -> ModuleType:
    return require("xlsxwriter", "writing a workbook")


def workbook(tables: Iterable[tuple[str, Rows]], text_columns: Sequence[str] = ()) -> bytes:
    """Return a sheet for each table, or several if it is too long for one.

    Args:
        text_columns: The headers under which whatever is typed later must stay text.
    """
    content, titles = io.BytesIO(), FreshNames(())
    book = library().Workbook(content, {"in_memory": True})
    # The same input gives the same bytes.
    book.set_properties({"created": datetime.datetime(2000, 1, 1)})
    bold, as_text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
    for title, table in tables:
        rows = iter(table)
        header = next(rows)
        pages = iter(lambda rows=rows: list(itertools.islice(rows, MOST_ROWS - 1)), [])  # type: ignore[misc]
        for page in itertools.chain([next(pages, [])], pages):
            sheet = book.add_worksheet(titles.like(title[:_LONGEST_TITLE]))
            sheet.freeze_panes(1, 0)
            for column, heading in enumerate(header[:MOST_COLUMNS]):
                shown = [heading, *(row[column] for row in page[:200] if column < len(row))]
                width = min(_WIDEST, 2 + max(8, *(len(x) for x in shown if isinstance(x, str)), 12))
                sheet.set_column(
                    column, column, width, as_text if heading in text_columns else None
                )
            for number, row in enumerate([header, *page]):
                if len(row) > MOST_COLUMNS:
                    raise _too_large(f"{MOST_COLUMNS:,} columns")
                for column, value in enumerate(row):
                    _write(sheet, (number, column), value, None if number else bold)
    book.close()
    return content.getvalue()


def _too_large(what: str) -> UsageError:
    return UsageError(f"a workbook cannot hold more than {what}; write CSV instead")


def _write(sheet: Any, place: tuple[int, int], value: Any, style: Any) -> None:
    if value is None or value == "" or value != value:
        return
    if isinstance(value, bool):
        sheet.write_boolean(*place, value, style)
    elif isinstance(value, Real) and _is_exact(value):
        sheet.write_number(*place, _AllDigits(value), style)
    elif len(text := _HALF_CHARACTER.sub("\ufffd", str(value))) > MOST_CHARACTERS:
        raise _too_large(f"{MOST_CHARACTERS:,} characters in a cell")
    elif text.startswith("<r>") and text.endswith("</r>"):
        # As a plain string, XlsxWriter would take this for markup.
        sheet.write_rich_string(*place, text[0], text[1], text[2:])
    else:
        sheet.write_string(*place, text, style)


def _is_exact(value: Any) -> bool:
    """A workbook has no infinity, and no whole numbers beyond those of a float."""
    return bool(abs(int(value)) <= 2**53 if isinstance(value, Integral) else math.isfinite(value))
