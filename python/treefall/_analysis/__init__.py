"""The fronts: `Analysis` for Python's users, and `Query` for commands, reports and studies."""

from treefall._analysis.analysis import MEASURES as MEASURES
from treefall._analysis.analysis import Analysis as Analysis
