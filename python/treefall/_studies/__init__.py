"""Many models, or one model with many values."""

from treefall._studies.results import Study as Study
from treefall._studies.running import study as study
