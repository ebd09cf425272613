"""Many models, or one model with many values."""

from treefall._studies.results import Study
from treefall._studies.running import study

__all__ = ["Study", "study"]
