"""Tells the format of a file from its content."""

import re
from collections.abc import Sequence

from treefall._formats.source import Source

_OPENING = re.compile(r"[\s\ufeff\u200b]*+(?:(?P<xml><)|(?P<json>\{|\[\s*+[]{]))")
_JSINP = re.compile(r'["\u201c]saphiresolveinput["\u201d]\s*:', re.IGNORECASE)
_WITH_SEMICOLON = re.compile(r"^[^;\n]*;", re.MULTILINE)
_TOPLEVEL = re.compile(r'^toplevel +(?:"[^"\n]*+"|[^\s;,]++) *;(?= *$| +["\w/])', re.MULTILINE)
_END_OF_FTAP = re.compile(r"^[ \t]*ENDTREE[ \t]*$", re.IGNORECASE | re.MULTILINE)
_IN_MARD = re.compile(r"\.(?:BEI|FTL)[ \t]*$", re.IGNORECASE | re.MULTILINE)


def format_of(source: Source) -> str | None:
    """Return "xml", "json", "jsinp", "mard" or "ftap"; None is Galileo or a table."""
    text = source.text
    if opening := _OPENING.match(text):
        is_jsinp = opening.lastgroup == "json" and '"nodes"' not in text and _JSINP.search(text)
        return "jsinp" if is_jsinp else opening.lastgroup
    # Galileo cannot do without semicolons, and FTAP has them at most in a directive.
    if any(not line.lstrip().startswith("*") for line in _WITH_SEMICOLON.findall(text[:100_000])):
        return None
    if _END_OF_FTAP.search(text):
        return "ftap"
    return "mard" if _IN_MARD.search(text) else None


def is_table(source: Source, columns: Sequence[tuple[str, str]]) -> bool:
    # Most Galileo files show at once what they are, and need no further import.
    if source.is_workbook or _TOPLEVEL.search(source.text, 0, 10_000):
        return source.is_workbook
    from treefall._formats.spreadsheets.sheets import has_header

    return has_header(source, columns)
