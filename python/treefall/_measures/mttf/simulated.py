"""The mean of simulated times of failure, with a normal confidence interval."""

import dataclasses
import math

import numpy as np

from treefall._engine.bounds import Bounds, estimate
from treefall._engine.engine import Engine
from treefall._engine.refine import Refinement
from treefall._engine.simulation import FEWEST_EFFECTIVE, PILOT_RUNS, Simulation
from treefall._errors import ResourceLimitError
from treefall._model import BasicEvent, Exponential, LogNormal, Weibull
from treefall._model.tree import assemble, details


def simulated_mean(engine: Engine, root: int) -> Bounds:
    simulation = Simulation(engine, root)
    runs = max(FEWEST_EFFECTIVE, min(PILOT_RUNS, simulation.most_runs))
    for is_pilot in (True, False):
        failures, _, (total, squares) = simulation.run(np.array([np.inf]), runs, guided=False)
        if failures[0] < runs or (is_pilot and _can_survive(engine, root)):
            return estimate(math.inf, math.inf, math.inf)
        mean = total / runs
        variance = max(0.0, squares / runs - mean * mean)
        margin = simulation.score * math.sqrt(variance / (runs - 1))
        runs = max(FEWEST_EFFECTIVE, simulation.runs_for(variance / mean**2 if mean else 0))
    return estimate(mean, max(0.0, mean - margin), mean + margin)


def _can_survive(engine: Engine, root: int) -> bool:
    """Look for a chance of never failing that is too small for any run to show."""
    # Which runs are possible does not depend on the shape of a lifetime.
    elements = [
        dataclasses.replace(element, distribution=Exponential(1))
        if isinstance(element, BasicEvent) and isinstance(element.distribution, Weibull | LogNormal)
        else element
        for element in engine.tree.elements.values()
    ]
    tree = assemble(engine.tree.top, elements, details(engine.tree))
    options = dataclasses.replace(engine.options, method="auto", order="auto")
    stand_in = Engine(tree, options, engine.watch.progress)
    for node in engine.graph.nodes[engine.graph.size :]:
        stand_in.graph.add_gate(node.name, node.threshold, node.inputs)
    try:
        best, worst = next(iter(Refinement(stand_in, root, math.inf)))
        if worst.can_survive(worst=True):
            return True
        if not best.can_survive(worst=False):
            return False
    except ResourceLimitError:
        pass
    engine.warn(
        "the MTTF would be infinite if there were a rare way never to fail; no run found one"
    )
    return False
