"""Cut sets of dynamic trees by brute force, on the oracle's own rules."""

from itertools import combinations, permutations

from support.oracle import Model, automaton, unreliability

NEVER = {"lambda": 0}


def only(tree, events, *, possible=False):
    """Return the tree in which only these events fail by themselves; if `possible`, all can."""

    def law(name, attributes):
        if name not in events:
            return attributes if name in tree.true else NEVER
        if not possible:
            return attributes
        if "prob" in attributes:
            return {"prob": 0.5}
        return attributes | {"lambda": attributes["lambda"] or 1}

    return tree._replace(events={name: law(name, own) for name, own in tree.events.items()})


def minimal_cut_sets(tree):
    names, found = sorted(tree.events.keys() - set(tree.true)), []
    for size in range(len(names) + 1):
        for events in combinations(names, size):
            if not any(set(smaller) <= set(events) for smaller in found):
                states = automaton(only(tree, events, possible=True)).states
                found += [events] * any(tree.top in state.failed for state in states)
    return found


def probability(tree, events, time):
    # A second coin keeps the oracle from insisting that a lone certain event fails first.
    narrowed = only(tree, events)
    narrowed.events["spare coin"] = {"prob": 0.5}
    return unreliability(narrowed, [time])[1][0]


def working_orders(tree, events):
    """Return the orders in which the events fail by themselves in some run that fails the top."""
    model = Model(only(tree, events, possible=True))

    def successors(state):
        """Yield each next state, with the event that has failed by itself, if one has."""
        choices, rates = model.transitions(state)
        for _, after in rates:
            yield after, next(iter((after.failed - state.failed) & model.events.keys()), None)
        for i, (trigger, event, p) in enumerate(model.dependencies if choices else ()):
            is_open = p and event not in state.failed and i not in state.spent
            if is_open and trigger in {None, *state.failed} and (won := model.fail(state, event)):
                yield won, None if trigger else event
                if p < 1:
                    yield state._replace(spent=state.spent | {i}), None

    seen, pending = set(), [(model.initial, ())]
    while pending:
        if (run := pending.pop()) not in seen:
            seen.add(run)
            state, order = run
            for after, event in () if tree.top in state.failed else successors(state):
                pending.append((after, (*order, event) if event else order))
    found = {order for state, order in seen if tree.top in state.failed}
    return [order for order in permutations(events) if order in found]
