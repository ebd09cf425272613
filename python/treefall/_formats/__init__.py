"""Reading and writing models."""

from treefall._formats.reading import load, load_all, loads, read
from treefall._formats.writing import dump, dumps

__all__ = ["dump", "dumps", "load", "load_all", "loads", "read"]
