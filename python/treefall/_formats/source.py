"""The text of a model file: decoding it, and finding lines and columns in it."""

import bisect
import codecs
import os
import re
from functools import cached_property
from typing import BinaryIO

from treefall._errors import Location, ModelError, Remark
from treefall._formats.files import descriptor_link
from treefall._formats.limits import MAX_BYTES

# UTF-32 comes first, because its little-endian mark begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
#: How a ZIP archive starts, and a file of Office before 2007 or with a password.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
# Only character sets: Python has other codecs, which a file must not be able to choose.
_DECLARED = re.compile(
    rb"""\s*+<\?xml[^>]{0,99}?encoding\s*+=\s*+["']((?:iso-?8859|latin|windows|cp|koi8|shift|euc"""
    rb"""|gb|big5)[-\w]{0,20})["']""",
    re.IGNORECASE,
)
#: What a word processor makes of quotes and blanks. No character changes its place.
RETYPED = str.maketrans("\u201c\u201d\u201e\u2018\u2019\xa0\u202f\u200b\ufeff", '"""\'\'    ')
#: From the full-width letters, digits and signs of East Asian keyboards.
NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


class Source:
    """Decoded text, with every line ending turned into a line feed, and the raw `data`."""

    def __init__(self, name: str, text: str, data: bytes = b"") -> None:
        self.name, self.data = name, data
        self.text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        #: A workbook has no text.
        self.is_workbook = data.startswith(_WORKBOOKS) and not text
        self.notes: list[Remark] = []
        #: The folder, without links, whose files it may include; None if it came from no file.
        self.folder: str | None = None
        #: The files that it has included, by name. Without a folder, it can include only these.
        self.neighbours: dict[str, Source] = {}

    def neighbour(self, name: str) -> "Source":
        """Return a file to include, or raise a ModelError."""
        if name in self.neighbours:
            return self.neighbours[name]
        if self.folder is None:
            problem = "only a model that is read from a file can include others"
        elif "\0" in name or not os.path.realpath(name).startswith(os.path.join(self.folder, "")):
            problem = "it lies outside the model's folder"
        elif not os.path.isfile(name):
            problem = "there is no such file"
        else:
            self.neighbours[name] = read_file(name)
            return self.neighbours[name]
        raise ModelError(
            f'"{name}" cannot be included, as {problem}; '
            "correct or remove the include, and give all files of the model"
        )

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
            source = read_stream(name, file)
        if os.path.isfile(name) and descriptor_link(name) is None:
            source.folder = os.path.realpath(os.path.dirname(name))
        return source
    except ModelError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise ModelError(f"{name}: cannot be read ({cause}); check the path") from error


def read_stream(name: str, stream: BinaryIO) -> Source:
    data = bytearray()
    # In pieces, since one read would reserve the whole limit.
    while len(data) <= MAX_BYTES and (piece := stream.read(1 << 20)):
        data += piece
    return decode(name, bytes(data))


def _check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise ModelError(
            f"{name}: is larger than {MAX_BYTES >> 20} MiB, which is the limit; "
            "check that it is a model, or split it into several files"
        )


def from_text(name: str, text: str) -> Source:
    _check_size(name, len(text))
    source = Source(name, text, text.encode(errors="replace"))
    if not text.isascii() and (half := re.search("[\ud800-\udfff]", source.text)):
        message = "the text is not valid Unicode; give the bytes of the file instead"
        raise ModelError(Remark(message, location=source.location(half.start())))
    return source


def _declared_encoding(data: bytes) -> str | None:
    declaration = _DECLARED.match(data)
    try:
        return codecs.lookup(declaration[1].decode()).name if declaration else None
    except LookupError:
        return None


def _with_code_page(data: bytes) -> tuple[str, str]:
    """Return the text, and how much of it is Windows-1252. A few stray bytes spoil no UTF-8."""
    text = data.decode(errors="surrogateescape")
    stray = len(_STRAY_BYTE.findall(text))
    if len(text) - len(text.encode("ascii", errors="ignore")) <= 2 * stray:
        return data.decode("cp1252", errors="replace"), "the file"
    letters = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return text.translate(letters), "a part of the file"


def decode(name: str, data: bytes) -> Source:
    _check_size(name, len(data))
    if data.startswith(_WORKBOOKS):
        return Source(name, "", data)
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    # Every format starts with an ASCII character, so a zero byte in it betrays UTF-16.
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0))
    encoding = marked or unmarked or _declared_encoding(data) or "utf-8"
    try:
        source = Source(name, data.decode(encoding), data)
    except UnicodeDecodeError as error:
        before = Source(name, data[: error.start].decode(encoding, errors="replace"))
        location = before.location(len(before.text))
        text, extent = _with_code_page(data)
        source = Source(name, text, data)
        if marked or encoding != "utf-8" or "\ufffd" in source.text:
            message = f"the text is not valid {encoding.upper()}; save the model as UTF-8"
            raise ModelError(Remark(message, location=location)) from None
        message = f"{extent} is not UTF-8 and is read as Windows-1252; check names with accents"
        source.notes.append(Remark(message, location=location))
    if "\0" in source.text:
        message = "this is a binary file, not a model; save the model as plain text"
        raise ModelError(Remark(message, location=source.location(source.text.index("\0"))))
    return source
