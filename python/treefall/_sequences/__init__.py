"""The sequences of a plant. `analysis` asks each part in `job`, and puts the answers together."""

from treefall._sequences.analysis import SequenceAnalysis

__all__ = ["SequenceAnalysis"]
