"""Solves a cluster piece by piece, given the times at which its few shared elements fail.

`_decomposition.ties` finds those, `pieces` builds the small chains, and `solver` sweeps the gates
above them inside the integrals of `_markov.nested`.
"""

from treefall._engine.conditioning.conditioner import Conditioner
from treefall._engine.conditioning.solver import Conditioned, ConditioningError

__all__ = ["Conditioned", "Conditioner", "ConditioningError"]
