"""The public queries."""

from treefall._analysis.analysis import Analysis
from treefall._analysis.cut_sets import CutSet, CutSets
from treefall._analysis.results import Bounds, Importance

__all__ = ["Analysis", "Bounds", "CutSet", "CutSets", "Importance"]
