"""The cut sets of sequences, and the values that other tools get from them."""

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from treefall._decomposition.graph import Kind
from treefall._engine.engine import Engine
from treefall._errors import ResourceLimitError
from treefall._measures.approximation import Approximation, of_sets
from treefall._measures.cut_sets import Search
from treefall._measures.cut_sets.saphire import Rails
from treefall._sequences.results import SequenceCutSet, SequenceCutSets
from treefall._sequences.terms import Term, weight

if TYPE_CHECKING:
    from treefall._sequences.job import Job

MAX_LISTED = 1_000_000


def summed(method: str, parts: Iterable[Approximation]) -> Approximation:
    found = list(parts)
    return Approximation(method, sum(x.value for x in found), sum(x.cut_sets for x in found))


def _search(job: "Job", term: Term, name: str) -> Search:
    ask = job.ask
    return Search(
        job.engine, ask.max_order, ask.min_probability, job.time, job.gates.of(term, name)
    )


def approximations(job: "Job") -> list[Approximation]:
    """Return one for each sequence. An end state then has the sum, as in other tools."""
    method, time = str(job.ask.approximation), job.ask.time
    if method == "saphire":
        found = _by_saphire(job)
    else:
        found = []
        for name, terms in zip(job.names, job.rows[: len(job.sequences)], strict=False):
            parts = ((weight(t, time), of_sets(_search(job, t, name), method)) for t in terms)
            found.append(summed(method, (x._replace(value=w * x.value) for w, x in parts)))
    of = dict(zip(map(id, job.sequences), found, strict=True))
    return found + [summed(method, (of[id(x)] for x in own)) for own in job.end_states.values()]


def _by_saphire(job: "Job") -> list[Approximation]:
    rails, ask = Rails(job.engine, job.time, job.part.flags), job.ask
    rows = [
        [(weight(term, ask.time), rails.sequence(path)) for term in terms for path in term.paths]
        for terms in job.rows[: len(job.sequences)]
    ]
    engine, found = rails.engine(), []
    for sequence, paths in zip(job.sequences, rows, strict=True):
        parts = []
        for frequency, kept in paths:
            least = sequence.cut_off / frequency if frequency else float(sequence.cut_off > 0) * 2
            least = least if ask.min_probability is None else ask.min_probability
            own = Approximation("saphire", 0.0, 0)
            if least <= 1:
                search = Search(engine, ask.max_order, least, 0.0, engine.number(kept))
                own = of_sets(search, "saphire")
            if not own.cut_sets and _is_false(engine, kept):
                own = own._replace(cut_sets=1)
            parts.append(own._replace(value=frequency * own.value))
        found.append(summed("saphire", parts))
    return found


def _is_false(engine: Engine, gate: str) -> bool:
    """SAPHIRE counts a sequence that house events rule out as one set of value 0."""
    graph, root = engine.graph, engine.graph.index[gate]
    #: Whether each node must hold, and whether it may.
    ends: dict[int, tuple[bool, bool]] = {}
    for number in sorted(graph.influences([root]), key=lambda n: graph.nodes[n].height):
        node = graph.nodes[number]
        must, may = (sum(ends[item][end] for item in node.inputs) for end in (0, 1))
        if node.kind is Kind.EVENT:
            ends[number] = node.is_true, node.is_true or node.distribution is not None
        elif node.kind is Kind.NOT:
            ends[number] = not may, not must
        else:
            ends[number] = must >= node.threshold, may >= node.threshold
    return not ends[root][1]


def leading(job: "Job", count: int) -> SequenceCutSets:
    parts = []
    for sequence, name, terms in zip(job.sequences, job.names, job.rows, strict=False):
        for term in terms:
            search, factor = _search(job, term, name), weight(term, job.ask.time)
            if min(count, search.count) > MAX_LISTED:
                raise ResourceLimitError(
                    f'sequence "{name}" has more than {MAX_LISTED:,} cut sets to list; '
                    "ask for fewer, or filter them with --max-order or --min-probability"
                )
            listed = tuple(
                SequenceCutSet(
                    tuple(sorted(job.part.originals.get(event, event) for event in events)),
                    *(probability, factor * probability),
                    *(sequence.initiator, sequence.name),
                )
                for events, probability in search.most_probable(min(count, search.count))
            )
            parts.append(
                SequenceCutSets(search.count, search.by_order, search.is_conservative, listed)
            )
    return merged(parts, count)


def merged(parts: list[SequenceCutSets], count: int) -> SequenceCutSets:
    by_order: Counter[int] = Counter()
    for part in parts:
        by_order.update(part.by_order)
    sets = (found for part in parts for found in part.listed)
    listed = sorted(sets, key=lambda found: (-found.frequency, len(found.events), found.events))
    is_conservative = any(part.conservative for part in parts)
    orders = dict(sorted(by_order.items()))
    return SequenceCutSets(by_order.total(), orders, is_conservative, tuple(listed[:count]))
