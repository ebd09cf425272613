"""The Galileo format."""

from treefall._formats.galileo.reader import read

__all__ = ["read"]
