"""Checking reachability properties."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from treefall._decomposition.clusters import Cluster
from treefall._decomposition.graph import Kind
from treefall._engine.bounds import Bounds, exactly
from treefall._engine.engine import Engine
from treefall._engine.plan import MAX_OUTPUTS
from treefall._engine.probability import probabilities
from treefall._engine.solvers import Solver
from treefall._errors import ModelError, UsageError
from treefall._forks import PARSER
from treefall._measures.mttf.solving import mean_time, of_chain
from treefall._measures.properties.syntax import Junction, Label, parse
from treefall._model import Probability
from treefall._model.elements import describe

_NOT_AT_T = 'can become true and later false, so "eventually" is not "at time t"'


class Checker:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._gates: dict[Junction, int] = engine.cache("gates of properties")
        self._passages: dict[Label | Junction, Solver] = engine.cache("first passages")

    def check(self, text: str) -> Bounds:
        engine = self._engine
        with PARSER:
            query = parse(text)
        labels = list(_labels(query.formula))
        nodes = list(dict.fromkeys(map(self._node, labels)))
        engine.require_values(nodes)
        if name := engine.recovering(nodes):
            raise ModelError(
                f"through {describe(engine.tree.elements[name])} the formula {_NOT_AT_T}; "
                "ask for the probability at t with --time (unreliability)"
            )
        bound = np.array(query.bound)
        if not any(label.is_negated for label in labels):
            # It stays true once it is, so it is one more gate of the tree.
            gate = self._node(query.formula)
            bounds = (
                mean_time(engine, gate)
                if query.is_time
                else probabilities(engine, [gate], bound)[0]
            )
        elif query.is_time:
            bounds = of_chain(self._first_passage(query.formula, nodes))
        else:
            value = self._first_passage(query.formula, nodes).probabilities(bound.ravel())[1, 0]
            bounds = exactly(value)
        if query.end and bounds.status == "nondeterministic":
            end = bounds.lower if query.end == "min" else bounds.upper
            return exactly(end)
        return bounds

    def _node(self, formula: Label | Junction) -> int:
        engine = self._engine
        if isinstance(formula, Label):
            return engine.graph.top if formula.element is None else engine.number(formula.element)
        if formula not in self._gates:
            inputs = [self._node(operand) for operand in formula.operands]
            threshold = len(inputs) if formula.is_and else 1
            self._gates[formula] = engine.graph.add_gate("the property", threshold, inputs)
        return self._gates[formula]

    def _first_passage(self, formula: Label | Junction, nodes: list[int]) -> Solver:
        """Return the chain of the labelled elements, stopped where the formula first holds."""
        if formula not in self._passages:
            cluster = Cluster(frozenset(self._engine.graph.influences(nodes)), tuple(nodes))
            self._refuse_instants(cluster)
            chain = self._engine.chains.solver(cluster).chain
            bits = {node: np.uint64(1 << position) for position, node in enumerate(nodes)}
            failed = {node: chain.labels & bit > 0 for node, bit in bits.items()}
            self._passages[formula] = Solver(chain.until(self._holds(formula, failed)))
        return self._passages[formula]

    def _holds(
        self, formula: Label | Junction, failed: Mapping[int, NDArray[np.bool_]]
    ) -> NDArray[np.bool_]:
        if isinstance(formula, Label):
            return failed[self._node(formula)] ^ formula.is_negated
        combine = np.logical_and if formula.is_and else np.logical_or
        return np.asarray(combine.reduce([self._holds(item, failed) for item in formula.operands]))

    def _refuse_instants(self, cluster: Cluster) -> None:
        if len(cluster.outputs) > MAX_OUTPUTS:
            raise UsageError(f'a formula with "!" can name {MAX_OUTPUTS} elements at most')
        for node in map(self._engine.graph.nodes.__getitem__, sorted(cluster.members)):
            is_initial = isinstance(node.distribution, Probability) and node.distribution.value > 0
            if node.kind is Kind.DEPENDENCY or node.is_true or is_initial:
                raise ModelError(
                    f'a formula with "!" {_NOT_AT_T}, and through '
                    f"{describe(self._engine.tree.elements[node.name])} it could hold for just "
                    'an instant, which has no agreed meaning; ask without "!"'
                )


def _labels(formula: Label | Junction) -> Iterator[Label]:
    if isinstance(formula, Label):
        yield formula
    else:
        for operand in formula.operands:
            yield from _labels(operand)
