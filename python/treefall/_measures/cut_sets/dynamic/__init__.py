"""Cut sets of dynamic trees: sets of events that can fail the top if no other fails by itself.

finding     the family of all sets, cluster by cluster, after `folding` their `modules`
factors     the independent parts of one set, for `weighing` it and for its `orders`
source      all of these together, as `Search` needs them
"""

from treefall._measures.cut_sets.dynamic.source import DynamicSource, dynamic_source

__all__ = ["DynamicSource", "dynamic_source"]
