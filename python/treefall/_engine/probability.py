"""The probability that nodes hold, by whichever means the method and the size of the tree allow."""

from collections.abc import Sequence

from treefall._decomposition.clusters import Cluster
from treefall._engine.bounds import Bounds, between
from treefall._engine.engine import Engine, with_fallback
from treefall._errors import ModelError
from treefall._model.distributions import Floats


@with_fallback
def probabilities(engine: Engine, wanted: Sequence[int], times: Floats) -> list[Bounds]:
    """Return a result for each wanted node, in the shape of `times`."""
    engine.require_values(wanted)
    is_simulated = engine.options.method == "simulate"
    if is_simulated and engine.recovering(wanted):
        from treefall._engine.repair.simulation import Runs

        found = [Runs(engine, node).unavailability(times) for node in wanted]
    elif is_simulated:
        from treefall._engine.simulation import Simulation

        found = [Simulation(engine, node).probability(times) for node in wanted]
    elif renewed := _renewed(engine, wanted, times):
        found = [renewed]
    elif exact := _exact(engine, wanted, times):
        return exact
    elif len(wanted) > 1:
        # Some may fit by themselves.
        return [probabilities(engine, [node], times)[0] for node in wanted]
    else:
        from treefall._engine.refine import enclose

        found = [enclose(engine, wanted[0], times)]
    for node, bounds in zip(wanted, found, strict=True):
        engine.check_gap(bounds, f'the unreliability of "{engine.graph.nodes[node].name}"')
    return found


def _renewed(engine: Engine, wanted: Sequence[int], times: Floats) -> Bounds | None:
    if not engine.graph.can_recover or list(wanted) != [engine.graph.top]:
        return None
    from treefall._engine.repair.renewal import renewal

    shortcut = renewal(engine)
    return shortcut.unavailability(times) if shortcut else None


def _exact(engine: Engine, wanted: Sequence[int], times: Floats) -> list[Bounds] | None:
    """Return None if a chain or a diagram is too large."""
    flat = times.ravel()
    plan = engine.plan(wanted, partial=True)
    # Ranges and bounds carry through the skeleton only if nothing in it can cease to hold.
    if (plan.oversized or not plan.has_one_answer(flat)) and engine.recovering(wanted):
        raise plan.refusal or ModelError(
            "the tree has both negation or repair and dependencies whose order matters, "
            "for which no range is known; remove one of the two"
        )
    if plan.oversized:
        return None
    hidden = plan.hidden() if len(wanted) > 1 else {}
    visible = [node for node in wanted if node not in hidden]
    evaluator = engine.evaluator(visible, plan)
    if not evaluator.fits():
        return None
    best, worst = evaluator.ends(flat)
    ends = {node: (best[row], worst[row]) for row, node in enumerate(visible)}
    conditioned = {cluster for cluster, solver in plan.parts if not solver.is_chain}
    results = []
    for node in wanted:
        if hidden.get(node) in conditioned:
            # By itself it may well need no conditioning.
            results += probabilities(engine, [node], times)
            continue
        lower, upper = _inside(engine, hidden[node], node, flat) if node in hidden else ends[node]
        shaped = (lower.reshape(times.shape), upper.reshape(times.shape))
        results.append(between(*shaped, "nondeterministic"))
    return results


def _inside(engine: Engine, cluster: Cluster, node: int, times: Floats) -> tuple[Floats, Floats]:
    """Return the two ends for a member of a cluster, from a chain of its own."""
    solver = engine.chains.solver(cluster._replace(outputs=(node,)))
    with engine.watch.stage("probabilities"):
        return solver.probabilities(times)[1], solver.probabilities(times, worst=True)[1]
