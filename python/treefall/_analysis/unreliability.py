"""Unreliability, by whichever means the method and the size of the tree allow."""

from collections.abc import Sequence

from treefall._analysis import refine
from treefall._analysis.engine import Engine
from treefall._analysis.plan import Plan
from treefall._analysis.results import Bounds
from treefall._analysis.simulation import Simulation
from treefall._errors import ModelError
from treefall._model.distributions import Floats


def unreliability(engine: Engine, wanted: Sequence[int], times: Floats) -> list[Bounds]:
    """Return the bounds of each wanted node, in the shape of `times`."""
    if engine.options.method == "simulate":
        found = [Simulation(engine, number).unreliability(times) for number in wanted]
    else:
        plan = engine.plan(wanted, partial=True)
        if (plan.has_choices or plan.oversized) and engine.recovering(wanted):
            raise plan.refusal or ModelError(
                "the tree has both negation or repair and dependencies whose order matters, "
                "for which no range is known; remove one of the two"
            )
        if not plan.oversized:
            return _exactly(engine, wanted, plan, times)
        if len(wanted) > 1:
            return [unreliability(engine, [number], times)[0] for number in wanted]
        found = [refine.unreliability(engine, wanted[0], times)]
    for number, bounds in zip(wanted, found, strict=True):
        engine.check_gap(bounds, f'the unreliability of "{engine.graph.nodes[number].name}"')
    return found


def _exactly(engine: Engine, wanted: Sequence[int], plan: Plan, times: Floats) -> list[Bounds]:
    flat = times.ravel()
    hidden = plan.hidden() if len(wanted) > 1 else {}
    visible = [number for number in wanted if number not in hidden]
    best, worst = engine.evaluator(visible, plan).ends(flat)
    ends = {number: (best[row], worst[row]) for row, number in enumerate(visible)}
    for number in hidden.keys() & wanted:
        solver = engine.chains.solver(hidden[number]._replace(outputs=(number,)))
        with engine.watch.stage("probabilities"):
            ends[number] = solver.probabilities(flat)[1], solver.probabilities(flat, worst=True)[1]
    shaped = ([end.reshape(times.shape) for end in ends[number]] for number in wanted)
    return [Bounds._of(lower, upper, "nondeterministic") for lower, upper in shaped]
