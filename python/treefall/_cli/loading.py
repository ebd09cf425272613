"""The arguments that name a model, which all commands share."""

import gc
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from treefall._cli import destination, groups, progress
from treefall._cli.arguments import columns, settings
from treefall._cli.terminal import complain
from treefall._errors import ModelError, UsageError
from treefall._formats.detection import format_of
from treefall._formats.draft import DIALECTS
from treefall._formats.reading import read, tables_of, with_each_top
from treefall._formats.source import Source, read_file, read_stream
from treefall._model import FaultTree
from treefall._model.tree import details

if TYPE_CHECKING:
    from treefall._model.plant import Plant

_TOP = "Take this gate, event or fault tree as the top."
_SET = "Set a parameter, a field such as Pump:rate, or a house event to true or false. Repeatable."
_PHASE = "Take this phase of an alignment, and not the mean over all."
_DIALECT = "Read the model as DFTCalc does, or histograms as Open-PSA specifies them."
_DATA = "Lay the values and labels of this CSV file or workbook over the events, by name."
_COLUMN = "Read a field of the data, or else of the model's table, under this header. Repeatable."

model_options = groups.together(
    click.argument("models", metavar="MODEL...", nargs=-1, required=True),
    groups.model("--top", _TOP, str, "NAME", once="take each top in a run of its own"),
    groups.model("--set parameters", _SET, str, "NAME=VALUE", multiple=True, callback=settings),
    groups.model("--data", _DATA, str, "FILE", once="join the tables into one"),
    groups.model("--column columns", _COLUMN, str, "FIELD=HEADER", multiple=True, callback=columns),
    groups.model("--dialect", _DIALECT, DIALECTS, once="a model is read in one way"),
    groups.model("--phase", _PHASE, str, "NAME", once="take each phase in a run of its own"),
    groups.model("--strict", "Make the warnings about the model errors."),
)


class Model(NamedTuple):
    """The values of `model_options`."""

    models: Sequence[str]
    top: str | None
    parameters: Mapping[str, float]
    dialect: str | None
    strict: bool
    phase: str | None
    data: str | None
    columns: Mapping[str, str]
    #: The files by path, once they are read. Standard input can be read only once.
    cache: dict[str, Source]

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> "Model":
        return cls(**{name: options.pop(name) for name in cls._fields[:-1]}, cache={})

    def sources(self) -> list[Source]:
        return list(map(self._file, self.models))

    def _file(self, path: str) -> Source:
        if path not in self.cache:
            self.cache[path] = read_path(path)
        return self.cache[path]

    def paths(self) -> list[str]:
        return [*self.models, *filter(None, [self.data])]

    def _how(self) -> dict[str, Any]:
        check_piped(self.models, self.data)
        data = None if self.data is None else self._file(self.data)
        how = {"dialect": self.dialect, "strict": self.strict, "phase": self.phase}
        return how | {"tables": tables_of(data, self.columns)}

    def is_plant(self) -> bool:
        """Tell whether it has event trees, and no one top event that could be meant instead."""
        forms = set(map(format_of, self.sources()))
        if self.top is not None or not forms.isdisjoint(("jsinp", "mard")):
            return self.top is None
        if not any("<define-event-tree" in source.text.lower() for source in self.sources()):
            return False
        try:
            read(self.sources(), None, self.parameters, **self._how() | {"strict": False})
        except ModelError:
            return True
        return False

    def load_plant(self, output: str = "-") -> "Plant":
        """As `load`, but warnings are left to be printed with the results."""
        from treefall._formats.plants import read_plant
        from treefall._model.plant import parts

        if self.top is not None:
            raise UsageError(
                "sequences have no top event; use --sequence or --end-state, not --top"
            )
        destination.check(output, self.paths())
        with progress.display("reading"):
            plant = read_plant(self.sources(), self.parameters, **self._how())
        # It lasts, and the collector would keep visiting it.
        gc.freeze()
        for part in parts(plant):
            destination.check(output, [name for name, _ in details(part.tree).origin.included])
        return plant

    def load(self, *, any_top: bool = False, output: str = "-") -> FaultTree:
        """Read the model and print its warnings.

        Args:
            any_top: Whether it may have several tops.
            output: The file that is to be written, which must be no part of the model.
        """
        destination.check(output, self.paths())
        sources = self.sources()
        with progress.display("reading"):
            tree = read(sources, self.top, self.parameters, any_top=any_top, **self._how())
        destination.check(output, [name for name, _ in details(tree).origin.included])
        warn(tree.warnings)
        return tree

    def load_all(self, output: str = "-") -> list[FaultTree]:
        if self.top is not None:
            raise UsageError("--top and --all-tops contradict each other; give only one")
        first = self.load(any_top=True, output=output)
        trees = list(with_each_top(first, strict=self.strict).values())
        others = (str(remark) for tree in trees for remark in details(tree).remarks)
        warn(warning for warning in dict.fromkeys(others) if warning not in first.warnings)
        return trees


def read_path(path: str) -> Source:
    return read_stream("<stdin>", sys.stdin.buffer) if path == "-" else read_file(path)


def check_piped(models: Sequence[str], data: str | None) -> None:
    if data == "-" and "-" in models:
        raise UsageError("standard input cannot be both a model and the data; name a file")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain("warning", warning)
