"""One self-contained page of HTML with all that an assessor asks about a tree."""

from treefall._report.findings import Findings
from treefall._report.page import page

__all__ = ["Findings", "page"]
