"""Solves acyclic Markov chains and automata to relative accuracy, stiff ones too."""

from treefall._markov.chain import Chain
from treefall._markov.choices import Extremum
from treefall._markov.transient import Transient

__all__ = ["Chain", "Extremum", "Transient"]
