"""The console script."""

from treefall._cli.main import main

__all__ = ["main"]
