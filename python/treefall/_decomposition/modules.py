"""Independent modules: gates that can be solved alone and replaced by one event.

With dependencies, restrictions and activation as links in both directions, such a gate is a
cut vertex between its inputs and everything else. One depth-first search finds all of them.
"""

from collections.abc import Collection, Iterable

from treefall._decomposition.graph import BOOLEAN, Graph


def enclosing_modules(graph: Graph, relevant: Collection[int], root: int) -> dict[int, int]:
    """Return for each node linked to `root` the innermost module that holds it, or else `root`."""
    links: dict[int, list[int]] = {number: [] for number in sorted(relevant)}
    for number in links:
        node = graph.nodes[number]
        for other in (*node.inputs, node.module, graph.top if node.is_transient else None):
            if other is not None and other != number:
                links[number].append(other)
                links[other].append(number)
    replaceable = graph.below([root]) - _read_dynamically(graph, relevant)
    around, gates = nesting(graph, links, root, replaceable)
    return around | {gate: gate for gate in gates}


def nesting(
    graph: Graph, links: dict[int, list[int]], root: int, candidates: Iterable[int]
) -> tuple[dict[int, int], set[int]]:
    """Return the gate of the module around each node, or else `root`, with outer nodes first;
    and the `candidates` that are the gates of modules."""
    parent, block = _blocks(links, root)
    rank = {number: position for position, number in enumerate(parent)}

    def block_of_link(a: int, b: int) -> int:
        return block[a if rank[a] > rank[b] else b]

    inner_blocks: dict[int, set[int]] = {}
    for gate in filter(rank.__contains__, candidates):
        inputs = set(graph.nodes[gate].inputs)
        inner = {block_of_link(gate, other) for other in links[gate] if other in inputs}
        outer = {block_of_link(gate, other) for other in links[gate] if other not in inputs}
        if inner and block[gate] not in inner and inner.isdisjoint(outer):
            inner_blocks[gate] = inner

    around = {root: root}
    for number, above in list(parent.items())[1:]:
        around[number] = above if block[number] in inner_blocks.get(above, ()) else around[above]
    return around, set(inner_blocks)


def _blocks(links: dict[int, list[int]], root: int) -> tuple[dict[int, int], dict[int, int]]:
    """Return, in the order of discovery, each node's parent in the search, and the
    biconnected component of the link to that parent (Hopcroft and Tarjan)."""
    parent, rank, low = {root: root}, {root: 0}, {root: 0}
    path = [(root, iter(links[root]))]
    while path:
        number, remaining = path[-1]
        for other in remaining:
            if other not in parent:
                parent[other] = number
                rank[other] = low[other] = len(rank)
                path.append((other, iter(links[other])))
                break
            low[number] = min(low[number], rank[other])
        else:
            path.pop()
            low[parent[number]] = min(low[parent[number]], low[number])
    block: dict[int, int] = {}
    for number, above in parent.items():
        block[number] = number if low[number] >= rank[above] else block[above]
    return parent, block


def _read_dynamically(graph: Graph, relevant: Collection[int]) -> set[int]:
    """Return the nodes of which more matters than whether they have failed by a given time."""
    nodes = (graph.nodes[number] for number in relevant)
    return graph.below(i for node in nodes if node.kind not in BOOLEAN for i in node.inputs)
