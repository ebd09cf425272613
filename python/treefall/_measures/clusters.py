"""How a tree was split, and what keeps each cluster from splitting further."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from treefall._decomposition.clusters import Cluster, is_dynamic, pieces, ranked
from treefall._decomposition.export import non_markovian
from treefall._decomposition.graph import RESTRICTIONS, Graph, Kind
from treefall._display.text import printable
from treefall._engine.engine import Engine
from treefall._errors import quoted
from treefall._measures import schemas
from treefall._measures.measure import Measure, Option
from treefall._measures.views import Paragraph, Request, Row, View

#: Each candidate costs a search of the cluster, so only the most connected are tried.
MAX_CANDIDATES = 200
MAX_TIES = 5


def explain(engine: Engine) -> list[dict[str, Any]]:
    graph, clusters = engine.graph, engine.first_clusters()
    method = "auto" if engine.options.method == "simulate" else None
    chains = {}
    if not any(non_markovian(graph, cluster) for cluster in clusters):
        plan = engine.plan([graph.top], method, partial=True)
        clusters, chains = list(plan.clusters), {c: solver.chain for c, solver in plan.parts}
    found = []
    for cluster in ranked(clusters):
        chain = chains.get(cluster)
        found.append(
            {
                "outputs": [graph.nodes[output].name for output in cluster.outputs],
                "events": _events(graph, cluster.members),
                "states": chain and chain.states,
                "lumped_states": chain and chain.size,
                "has_choices": chain and chain.has_choices,
                "ties": _ties(graph, cluster),
            }
        )
    return found


def _events(graph: Graph, members: Collection[int]) -> list[str]:
    nodes = map(graph.nodes.__getitem__, sorted(members))
    return [node.name for node in nodes if node.distribution is not None]


def _ties(graph: Graph, cluster: Cluster) -> list[dict[str, Any]]:
    """Return the shared elements, those first without which the largest piece is smallest."""
    numbers_of: dict[tuple[str, str], list[int]] = defaultdict(list)
    links: dict[tuple[str, str], int] = defaultdict(int)
    for number, role, count in _shared(graph, cluster):
        numbers_of[graph.nodes[number].name, role].append(number)
        links[graph.nodes[number].name, role] += count
    candidates = sorted(links, key=lambda key: -links[key])[:MAX_CANDIDATES]
    left = {key: _largest_piece(graph, cluster, numbers_of[key]) for key in candidates}
    return [
        {
            "element": name,
            "role": role,
            "links": links[name, role],
            "events_without": left[name, role],
        }
        for name, role in sorted(candidates, key=left.__getitem__)[:MAX_TIES]
    ]


def _shared(graph: Graph, cluster: Cluster) -> Iterator[tuple[int, str, int]]:
    for number in sorted(cluster.members):
        node = graph.nodes[number]
        readers = [graph.nodes[r].kind for r in set(graph.readers[number]) & cluster.members]
        gates = [
            kind for kind in readers if kind is not Kind.DEPENDENCY and kind not in RESTRICTIONS
        ]
        if node.kind is Kind.DEPENDENCY:
            yield number, "dependency", 1
        elif node.kind in RESTRICTIONS:
            yield number, "restriction", len(node.inputs)
        elif gates.count(Kind.SPARE) > 1:
            yield number, "shared spare", len(gates)
        elif len(gates) > 1:
            yield number, "shared event" if node.kind is Kind.EVENT else "shared gate", len(gates)


def _largest_piece(graph: Graph, cluster: Cluster, removed: Collection[int]) -> int:
    """Return the most events that dynamic elements would still tie together."""
    seeds = (number for number in cluster.members if is_dynamic(graph, number))
    return max((len(_events(graph, piece)) for piece in pieces(graph, seeds, removed)), default=0)


_ROLES = ["dependency", "restriction", "shared spare", "shared event", "shared gate"]
_TIE = schemas.record(
    element=schemas.TEXT, role={"enum": _ROLES}, links=schemas.COUNT, events_without=schemas.COUNT
)


class _View(View):
    schema = schemas.list_of(
        schemas.record(
            outputs=schemas.TEXTS,
            events=schemas.TEXTS,
            states=schemas.or_null(schemas.COUNT),
            lumped_states=schemas.or_null(schemas.COUNT),
            has_choices=schemas.or_null(schemas.FLAG),
            ties=schemas.list_of(_TIE),
        )
    )

    def rows(self, result: Sequence[Mapping[str, Any]], request: Request) -> Iterator[Row]:
        yield "cluster", "states", "role", "element"
        for number, cluster in enumerate(result, 1):
            roles = [("output", name) for name in cluster["outputs"]]
            roles += [("event", name) for name in cluster["events"]]
            roles += [(tie["role"], tie["element"]) for tie in cluster["ties"]]
            yield from ((number, cluster["states"], *role) for role in roles)

    def text(self, result: Sequence[Mapping[str, Any]], request: Request) -> Iterator[Paragraph]:
        yield f"Dynamic clusters: {len(result)}"
        for number, cluster in enumerate(result, 1):
            yield map(printable, self._lines(number, cluster))

    @staticmethod
    def _lines(number: int, cluster: Mapping[str, Any]) -> Iterator[str]:
        states, events = cluster["states"], cluster["events"]
        size = "no whole chain" if states is None else f"{states:,} states"
        choices = ", and the order of dependencies may matter" if cluster["has_choices"] else ""
        yield f"Cluster {number}: {len(events):,} event{'s' * (len(events) != 1)}, {size}{choices}"
        yield f"  outputs: {quoted(cluster['outputs'], 8)}"
        yield f"  events:  {quoted(events, 8)}"
        for tie in cluster["ties"]:
            yield (
                f'  tied by {tie["role"]} "{tie["element"]}"; without it the largest cluster '
                f"would have {tie['events_without']:,}"
            )


CLUSTERS = Measure(
    key="clusters",
    title="Dynamic clusters",
    options=(Option("explain", "Show how the tree is split, and why.", in_studies=False),),
    compute=lambda engine, _: explain(engine),
    view=_View(),
    is_diagnostic=True,
    chapter=None,
)
