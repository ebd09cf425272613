"""The arguments that name a model, which all commands share."""

import sys
from collections.abc import Iterable, Mapping, Sequence

import click

from treefall import _formats
from treefall._cli import arguments, progress
from treefall._cli.terminal import complain
from treefall._errors import UsageError
from treefall._formats.source import read_file, read_stream
from treefall._model import FaultTree

#: The parameters `models`, `top` and `parameters`.
model_options = arguments.together(
    click.argument("models", metavar="MODEL...", nargs=-1, required=True),
    arguments.once(
        "--top",
        metavar="NAME",
        help="Take this gate or event as the top.",
        remedy="take each top in a run of its own",
    ),
    click.option(
        "--set",
        "parameters",
        metavar="NAME=VALUE",
        multiple=True,
        callback=arguments.settings,
        help="Set a parameter, or a house event to true or false. Can be repeated.",
    ),
)


def load(
    models: Sequence[str],
    top: str | None,
    parameters: Mapping[str, float],
    *,
    any_top: bool = False,
) -> FaultTree:
    """Read the model and print its warnings. With `any_top`, it may have several tops."""
    sources = [
        read_stream("<stdin>", sys.stdin.buffer) if path == "-" else read_file(path)
        for path in models
    ]
    with progress.display("reading"):
        tree = _formats.read(sources, top, parameters, any_top=any_top)
    warn(tree.warnings)
    return tree


def load_all(
    models: Sequence[str], top: str | None, parameters: Mapping[str, float]
) -> list[FaultTree]:
    if top is not None:
        raise UsageError("--top and --all-tops contradict each other; give only one")
    first = load(models, None, parameters, any_top=True)
    trees = [first._with_top(name) for name in first._tops]
    # Which spares are dormant depends on the top, and so do the warnings about that.
    others = (str(remark) for tree in trees for remark in tree._remarks)
    warn(warning for warning in dict.fromkeys(others) if warning not in first.warnings)
    return trees


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain("warning", warning)
