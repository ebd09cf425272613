"""The text of a model file: decoding it, and finding lines and columns in it."""

import bisect
import codecs
import os
import re
from functools import cached_property

from treefall._errors import Location, ModelError, Remark

# UTF-32 comes first, because its little-endian mark begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Source:
    """Decoded text, with every line ending turned into a line feed."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        self.notes: list[Remark] = []

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def location(self, offset: int) -> Location:
        line = bisect.bisect_right(self._line_starts, offset)
        return Location(self.name, line, offset - self._line_starts[line - 1] + 1)


def read_file(path: str | os.PathLike[str]) -> Source:
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            return decode(name, file.read())
    except OSError as error:
        raise ModelError(f"{name}: cannot be read ({error.strerror}); check the path") from error


def decode(name: str, data: bytes) -> Source:
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    # Every format starts with an ASCII character, so a zero byte in it betrays UTF-16.
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0))
    encoding = marked or unmarked or "utf-8"
    try:
        source = Source(name, data.decode(encoding))
    except UnicodeDecodeError as error:
        before = Source(name, data[: error.start].decode(encoding, errors="replace"))
        location = before.location(len(before.text))
        source = Source(name, data.decode("cp1252", errors="replace"))
        if marked or unmarked or "\ufffd" in source.text:
            message = f"the text is not valid {encoding.upper()}; save the model as UTF-8"
            raise ModelError(Remark(message, location=location)) from None
        message = "the file is not UTF-8 and is read as Windows-1252; check names with accents"
        source.notes.append(Remark(message, location=location))
    if "\0" in source.text:
        message = "this is a binary file, not a model; save the model as plain text"
        raise ModelError(Remark(message, location=source.location(source.text.index("\0"))))
    return source
