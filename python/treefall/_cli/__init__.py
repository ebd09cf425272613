"""The console script."""

from treefall._cli.main import main as main
