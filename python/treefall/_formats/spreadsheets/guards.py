"""Keeps a spreadsheet from running the text in a CSV file as a formula."""

import re

# Where the decimal mark is a comma, a spreadsheet starts a new cell at a semicolon.
_START = r"(?:^|(?<=;))"
_FORMULA = r"""(?='*+[\s"]*+[-=+@])"""
_BARE, _GUARDED = re.compile(_START + _FORMULA), re.compile(f"{_START}'{_FORMULA}")


def guarded(text: str) -> str:
    return _BARE.sub("'", text)


def unguarded(text: str) -> str:
    return _GUARDED.sub("", text) if "'" in text else text
