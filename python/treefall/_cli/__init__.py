"""The console script."""

from treefall._cli.commands import main

__all__ = ["main"]
