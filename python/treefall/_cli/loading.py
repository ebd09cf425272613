"""The arguments that name a model, which all commands share."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import click

from treefall._cli import destination, groups, progress
from treefall._cli.arguments import settings
from treefall._cli.terminal import complain
from treefall._errors import UsageError
from treefall._formats.draft import DIALECTS
from treefall._formats.reading import read, with_each_top
from treefall._formats.source import read_file, read_stream
from treefall._model import FaultTree
from treefall._model.tree import details

_TOP = "Take this gate, event or fault tree as the top."
_SET = "Set a parameter, a field such as Pump:rate, or a house event to true or false. Repeatable."
_DIALECT = "Read the model as DFTCalc does, or histograms as Open-PSA specifies them."

model_options = groups.together(
    click.argument("models", metavar="MODEL...", nargs=-1, required=True),
    groups.model("--top", _TOP, str, "NAME", once="take each top in a run of its own"),
    groups.model("--set parameters", _SET, str, "NAME=VALUE", multiple=True, callback=settings),
    groups.model("--dialect", _DIALECT, DIALECTS, once="a model is read in one way"),
    groups.model("--strict", "Make the warnings about the model errors."),
)


class Model(NamedTuple):
    """The values of `model_options`."""

    models: Sequence[str]
    top: str | None
    parameters: Mapping[str, float]
    dialect: str | None
    strict: bool

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> "Model":
        return cls(**{name: options.pop(name) for name in cls._fields})

    def load(self, *, any_top: bool = False, output: str = "-") -> FaultTree:
        """Read the model and print its warnings.

        Args:
            any_top: Whether it may have several tops.
            output: The file that is to be written, which must be no part of the model.
        """
        destination.check(output, self.models)
        sources = [
            read_stream("<stdin>", sys.stdin.buffer) if path == "-" else read_file(path)
            for path in self.models
        ]
        with progress.display("reading"):
            how: dict[str, Any] = {"dialect": self.dialect, "strict": self.strict}
            tree = read(sources, self.top, self.parameters, any_top=any_top, **how)
        destination.check(output, [name for name, _ in details(tree).origin.included])
        warn(tree.warnings)
        return tree

    def load_all(self) -> list[FaultTree]:
        if self.top is not None:
            raise UsageError("--top and --all-tops contradict each other; give only one")
        first = self.load(any_top=True)
        trees = list(with_each_top(first, strict=self.strict).values())
        others = (str(remark) for tree in trees for remark in details(tree).remarks)
        warn(warning for warning in dict.fromkeys(others) if warning not in first.warnings)
        return trees


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain("warning", warning)
