"""The public queries."""

from treefall._analysis.analysis import Analysis
from treefall._analysis.results import Bounds

__all__ = ["Analysis", "Bounds"]
