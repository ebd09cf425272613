"""The probabilities that stand under the gates of a picture."""

from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from treefall._decomposition.graph import GATES
from treefall._engine.bounds import Bounds
from treefall._engine.engine import Engine
from treefall._engine.evaluator import EFFORT
from treefall._engine.probability import probabilities
from treefall._measures import wording
from treefall._measures.attempts import attempt
from treefall._measures.measure import LeftOutError, left_out

#: A gate inside a cluster needs a chain of its own. So many states x elements x gates are spent.
CHAIN_EFFORT = 1 << 24
_STYLE = ".3e"


class Chances(NamedTuple):
    #: The words under each gate.
    captions: Mapping[str, Sequence[str]]
    #: What they mean, or why there are none.
    notes: Sequence[str]


NO_CHANCES = Chances({}, ())


def of_gates(engine: Engine, root: int, time: float, drawn: Container[str] | None) -> Chances:
    """Work out all that bear on `root`, or those that are `drawn`, whatever it takes."""
    nodes = engine.graph.nodes
    with engine.query():
        gates = [n for n in _gates(engine, root) if drawn is None or nodes[n].name in drawn]
        return _worded(engine, gates, time)


def within_effort(engine: Engine, root: int, time: float) -> Chances:
    """Work out those that are to be had with a fixed effort, and say what is left out."""
    found = attempt(engine, lambda: _sparingly(engine, _gates(engine, root), time))
    return found.result or Chances({}, [f"Probabilities of gates: {found.absence}"])


def _gates(engine: Engine, root: int) -> list[int]:
    others = sorted(engine.graph.influences([root]) - {root})
    return [root, *(number for number in others if engine.graph.nodes[number].kind in GATES)]


def _sparingly(engine: Engine, gates: list[int], time: float) -> Chances:
    if engine.options.method == "simulate":
        raise LeftOutError("Left out because each gate would need a simulation of its own.")
    flags, plan = f"--time {time:.10g} --all-gates", engine.plan(gates, partial=True)
    hidden = plan.hidden()
    visible = [gate for gate in gates if gate not in hidden]
    nodes = engine.options.max_nodes if engine.options.has_node_limit else EFFORT // 8
    if plan.oversized or not engine.evaluator(visible, plan).fits_in(nodes):
        raise left_out("the tree is very large", flags)
    cost = {cluster: solver.chain.states * len(cluster.members) for cluster, solver in plan.parts}
    effort = sum(cost.get(hidden[gate], 0) for gate in gates if gate in hidden)
    if effort <= CHAIN_EFFORT or engine.options.has_state_limit:
        return _worded(engine, gates, time)
    found, why = _worded(engine, visible, time), left_out("each needs a large chain", flags)
    return found._replace(notes=[*found.notes, f"Probabilities of gates inside clusters: {why}"])


def _worded(engine: Engine, gates: Sequence[int], time: float) -> Chances:
    results = probabilities(engine, gates, np.array(time))
    names = (engine.graph.nodes[gate].name for gate in gates)
    when = "holds at" if engine.recovering(gates) else "has failed by"
    notes = [f"Q is the probability that a gate {when} time {time:.10g}."]
    notes += [line for text in wording.explanations(results) for line in text.splitlines()]
    return Chances(dict(zip(names, map(_caption, results), strict=True)), notes)


def _caption(bounds: Bounds) -> list[str]:
    if bounds.status == "exact":
        value = wording.figure(bounds.lower, _STYLE)
        # What is not certain is never rounded to a certainty.
        return ["Q>0.9999" if float(value) == 1 > bounds.lower else f"Q={value}"]
    lower, upper = wording.ends(bounds.lower, bounds.upper, _STYLE)
    return [f"Q={lower}", f"to {upper}", bounds.status]
