"""Writes the sections of a result in one of the output formats."""

import csv
import json
from collections.abc import Sequence
from typing import TextIO

from treefall._cli.sections import Section
from treefall._model import FaultTree

FORMATS = ("text", "json", "csv")
SCHEMA = 1


def write(tree: FaultTree, sections: Sequence[Section], form: str, out: TextIO) -> None:
    if form == "json":
        head = {"schema": SCHEMA, "top": tree.top, "warnings": tree.warnings}
        body = {section.key: section.json() for section in sections}
        out.write(json.dumps(head | body, allow_nan=False) + "\n")
    elif form == "csv":
        for position, section in enumerate(sections):
            out.write("\n" * (position > 0))
            csv.writer(out, lineterminator="\n").writerows(section.csv())
    else:
        paragraphs = (paragraph for section in sections for paragraph in section.text())
        for position, paragraph in enumerate(paragraphs):
            out.write("\n" * (position > 0) + paragraph + "\n")
    out.flush()
