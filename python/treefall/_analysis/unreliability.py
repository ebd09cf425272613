"""Unreliability, by whichever means the method and the size of the tree allow."""

from collections.abc import Sequence

from treefall._analysis.engine import Engine
from treefall._analysis.results import Bounds
from treefall._decomposition.clusters import Cluster
from treefall._errors import ModelError
from treefall._model.distributions import Floats


def unreliability(engine: Engine, wanted: Sequence[int], times: Floats) -> list[Bounds]:
    """Return the bounds of each wanted node, in the shape of `times`."""
    engine.require_values(wanted)
    if engine.options.method == "simulate":
        from treefall._analysis.simulation import Simulation

        found = [Simulation(engine, number).unreliability(times) for number in wanted]
    else:
        plan = engine.plan(wanted, partial=True)
        if engine.recovering(wanted) and (plan.oversized or not plan.has_one_answer(times.ravel())):
            raise plan.refusal or ModelError(
                "the tree has both negation or repair and dependencies whose order matters, "
                "for which no range is known; remove one of the two"
            )
        hidden = plan.hidden() if len(wanted) > 1 else {}
        visible = [number for number in wanted if number not in hidden]
        if not plan.oversized and (evaluator := engine.evaluator(visible, plan)).fits():
            best, worst = evaluator.ends(times.ravel())
            ends = {node: (best[row], worst[row]) for row, node in enumerate(visible)}
            ends |= {
                n: _inside(engine, hidden[n], n, times.ravel()) for n in hidden.keys() & wanted
            }
            shaped = ([end.reshape(times.shape) for end in ends[number]] for number in wanted)
            return [Bounds._of(lower, upper, "nondeterministic") for lower, upper in shaped]
        if len(wanted) > 1:
            return [unreliability(engine, [number], times)[0] for number in wanted]
        from treefall._analysis import refine

        found = [refine.unreliability(engine, wanted[0], times)]
    for number, bounds in zip(wanted, found, strict=True):
        engine.check_gap(bounds, f'the unreliability of "{engine.graph.nodes[number].name}"')
    return found


def _inside(engine: Engine, cluster: Cluster, number: int, times: Floats) -> tuple[Floats, Floats]:
    """Return the two ends for a member of a cluster, from a chain of its own."""
    solver = engine.chains.solver(cluster._replace(outputs=(number,)))
    with engine.watch.stage("probabilities"):
        return solver.probabilities(times)[1], solver.probabilities(times, worst=True)[1]
