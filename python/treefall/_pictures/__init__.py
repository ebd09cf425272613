"""Fault trees in their standard symbols."""

from treefall._pictures.drawing import draw

__all__ = ["draw"]
