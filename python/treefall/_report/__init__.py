"""One self-contained page of HTML with all that an assessor asks about a tree."""

from treefall._report.findings import Findings as Findings
from treefall._report.page import page as page
