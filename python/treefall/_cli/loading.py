"""The arguments that name a model, which all commands share."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import click

from treefall._cli import arguments, destination, progress
from treefall._cli.terminal import complain
from treefall._errors import UsageError
from treefall._formats.draft import DIALECTS
from treefall._formats.reading import read, with_each_top
from treefall._formats.source import read_file, read_stream
from treefall._model import FaultTree

model_options = arguments.together(
    click.argument("models", metavar="MODEL...", nargs=-1, required=True),
    arguments.once(
        "--top",
        metavar="NAME",
        help="Take this gate, event or fault tree as the top.",
        remedy="take each top in a run of its own",
    ),
    click.option(
        "--set",
        "parameters",
        metavar="NAME=VALUE",
        multiple=True,
        callback=arguments.settings,
        help="Set a parameter, a field such as Pump:rate, or a house event to true or false. "
        "Can be repeated.",
    ),
    arguments.once(
        "--dialect",
        type=click.Choice(DIALECTS, case_sensitive=False),
        help="Read the model as DFTCalc does, or histograms as Open-PSA specifies them.",
        remedy="a model is read in one way",
    ),
    click.option("--strict", is_flag=True, help="Make the warnings about the model errors."),
)


@dataclass(frozen=True)
class Model:
    """The values of `model_options`."""

    models: Sequence[str]
    top: str | None
    parameters: Mapping[str, float]
    dialect: str | None
    strict: bool

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> "Model":
        return cls(**{name: options.pop(name) for name in cls.__dataclass_fields__})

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
            tree = read(
                sources,
                self.top,
                self.parameters,
                dialect=self.dialect,
                strict=self.strict,
                any_top=any_top,
            )
        destination.check(output, [name for name, _ in tree._origin.included])
        warn(tree.warnings)
        return tree

    def load_all(self) -> list[FaultTree]:
        if self.top is not None:
            raise UsageError("--top and --all-tops contradict each other; give only one")
        first = self.load(any_top=True)
        trees = list(with_each_top(first, strict=self.strict).values())
        others = (str(remark) for tree in trees for remark in tree._remarks)
        warn(warning for warning in dict.fromkeys(others) if warning not in first.warnings)
        return trees


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain("warning", warning)
