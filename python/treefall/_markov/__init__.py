"""Solves Markov chains to relative accuracy, stiff ones too.

Without repair they are acyclic, and may have choices. With it, start at `cyclic`.
"""

from treefall._markov.chain import Chain
from treefall._markov.choices import Extremum
from treefall._markov.dominance import settled
from treefall._markov.interpolation import interpolated
from treefall._markov.nested import Nested, UnsettledError
from treefall._markov.strata import Piece, Strata, changes
from treefall._markov.transient import Transient

__all__ = [
    "Chain",
    "Extremum",
    "Nested",
    "Piece",
    "Strata",
    "Transient",
    "UnsettledError",
    "changes",
    "interpolated",
    "settled",
]
