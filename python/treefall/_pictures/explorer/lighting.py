"""How a cut set reaches the top, from a run of the tree itself."""

from collections.abc import Iterator, Sequence

from treefall._decomposition.variants import COIN
from treefall._engine.steps import State, Steps
from treefall._model.near_one import complement

#: The runs that are tried for one in which the dependencies act in a fatal order.
MAX_RUNS = 256


def way_up(steps: Steps, events: Sequence[int], root: int) -> set[int]:
    """Return the events, and all that fails on the way from them to `root`."""
    graph, failed = steps.graph, _failed_with(steps, events, root)
    found, pending = set(), [root]
    while pending:
        if (number := pending.pop()) in failed and number not in found:
            found.add(number)
            triggers = (graph.nodes[cause].inputs[0] for cause in graph.causes(number))
            pending += [*graph.nodes[number].inputs, *triggers]
    return found.union(events)


def _failed_with(steps: Steps, events: Sequence[int], root: int) -> set[int]:
    """Return the nodes that have failed after these events, in a run that fails `root`.

    If no such run turns up, they are those of the first that was tried.
    """
    first: set[int] | None = None
    path, runs = [iter([(steps.start, 0)])], 0
    while path and runs < MAX_RUNS:
        if (place := next(path[-1], None)) is None:
            path.pop()
            continue
        state, done = place
        if done < len(events) or next(steps.enabled(state, steps.pending(state)), None):
            path.append(_moves(steps, state, events, done))
            continue
        runs += 1
        failed = {change.number for change in steps.changes(state) if change.has_failed}
        failed |= steps.holding(state)
        if root in failed:
            return failed
        first = first or failed
    return first or set(events)


def _moves(
    steps: Steps, state: State, events: Sequence[int], done: int
) -> Iterator[tuple[State, int]]:
    """Yield each next state, with the number of events that have had their turn."""
    nodes, is_instant = steps.graph.nodes, False
    for dependency, after in steps.enabled(state, steps.pending(state)):
        is_instant = True
        yield after, done
        if complement(nodes[dependency].probability):
            yield steps.spend(state, dependency), done
    if done < len(events) and (not is_instant or nodes[events[done]].distribution is COIN):
        event = events[done]
        after, is_allowed = steps.fail(state, event)
        is_possible = is_allowed and not steps.has_failed(state, event)
        yield after if is_possible else state, done + 1
