"""One self-contained page on which to explore a large tree."""

from treefall._pictures.explorer.page import page

__all__ = ["page"]
