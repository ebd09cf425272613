"""Cut sets of dynamic trees: sets of events that can fail the top if no other fails by itself.

finding     the family of all sets, cluster by cluster, after `folding` their `modules`
factors     the independent parts of one set, whose probabilities `source` multiplies
orders      the orders of failure that work
"""

from treefall._measures.cut_sets.dynamic.source import DynamicSource, dynamic_source

__all__ = ["DynamicSource", "dynamic_source"]
