"""The top's probability with each event failed and not failed."""

import itertools
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from treefall._decomposition.clusters import Cluster
from treefall._decomposition.graph import Kind
from treefall._engine.bounds import SMALLEST, TOLERANCE
from treefall._engine.conditioning import ConditioningError
from treefall._engine.engine import Engine
from treefall._engine.plan import Plan, Planner
from treefall._errors import NotExactError, Remark
from treefall._measures.importance import dependents
from treefall._model.distributions import Floats

#: Without chains, probabilities keep their digits down to here.
_SMALLEST_STATIC = 1e-290
#: Stands for a probability that has underflowed to 0, to tell it from an impossibility.
_LEAST = 1e-305


class Conditionals:
    """For each event (rows) and time: its `own` probability, the top's `given` that it has
    failed and that it has not, and the `gain` from one to the other.

    An independent event is forced, so that both are defined even if it is certain. Any other is
    conditioned on, and counts as failed whatever the cause. NaN stands for a value that is
    undefined, or that underflow has taken the digits of.
    """

    def __init__(self, engine: Engine, times: Floats, root: int) -> None:
        self._engine, self._times, self._root = engine, times, root
        graph = engine.graph
        self.row = {event: row for row, event in enumerate(engine.events())}
        wanted = list(dict.fromkeys([root, *self.row]))
        dynamic = {n for c in Planner(graph, wanted, "auto").clusters() for n in c.members}
        self._independent = {e for e in self.row if e not in dynamic and not graph.causes(e)}
        engine.require_values([e for e in self.row if e not in self._independent])
        plan = engine.plan(wanted)
        self._conditioned = {c.members for c, solver in plan.parts if not solver.is_chain}
        self.smallest = SMALLEST if plan.clusters else _SMALLEST_STATIC
        for cluster, solver in plan.parts:
            if solver.chain.has_choices:
                self._joint(cluster)
        self._evaluator = engine.evaluator([root], plan)
        self.top = self._evaluator.probabilities(times)[0]
        shape = (len(self.row), len(times))
        self.own, self.gain = np.empty(shape), np.zeros(shape)
        self.given = np.broadcast_to(self.top, (2, *shape)).copy()

        self._of_skeleton(plan)
        laws = len(self._evaluator.skeleton.laws)
        clustered = {member for cluster in plan.clusters for member in cluster.members}
        for event in self._independent.difference(self._evaluator.skeleton.nodes[:laws]):
            law = graph.nodes[event].distribution
            is_known = event not in engine.unspecified
            self.own[self.row[event]] = law.cdf(times) if law and is_known else np.nan
        others = sorted(self.row.keys() - self._independent - clustered)
        if others := self._of_families(others, plan, self._independent - clustered):
            self._of_dependents(others, plan)

    def has_underflowed(self, values: Floats) -> NDArray[np.bool_]:
        is_tiny: NDArray[np.bool_] = (values < self.smallest) & (values > -self.smallest)
        is_tiny &= values != 0
        return is_tiny

    def _of_skeleton(self, plan: Plan) -> None:
        """Cover the skeleton's events by one backward pass, and the clusters' through that."""
        evaluator, times = self._evaluator, self._times
        weights, diagrams = evaluator.weights, evaluator.compiled.diagrams
        # The rows of dependents are for now those of their own failures.
        own = evaluator.skeleton.nodes[: len(evaluator.skeleton.laws)]
        variables = [variable for variable, node in enumerate(own) if node in self.row]
        rows = [self.row[evaluator.skeleton.nodes[v]] for v in variables]
        nodes = self._engine.graph.nodes
        coins = {node: 2 * v for v, node in enumerate(own) if nodes[node].kind is Kind.DEPENDENCY}
        self._coin_gains = {node: np.empty(len(times)) for node in coins}
        failed, limit = 2 * np.array(variables, int), self._engine.options.max_nodes
        positions = dict(zip((part.cluster for part in plan.parts), weights.positions, strict=True))
        outputs = {c: np.empty((2, len(values), len(times))) for c, values in positions.items()}
        for chunk, table, given, gain in dependents.backward(self._engine, evaluator, times):
            # One at a time, so that each copy reuses the memory of the last.
            self.given[0, rows, chunk] = given[failed]
            self.given[1, rows, chunk] = given[failed + 1]
            self.gain[rows, chunk] = gain[failed]
            self.own[rows, chunk] = table[weights.rows[failed]]
            for node, position in coins.items():
                self._coin_gains[node][chunk] = gain[position]
            for cluster, values in positions.items():
                outputs[cluster][:, :, chunk] = given[values], gain[values]
            top = self.top[chunk]
            is_small = (top > 0) & (top < dependents.SAFE_NUMERATOR)
            if is_small.any() and (is_zero := (given[failed + 1] == 0) & is_small).any():
                columns = np.flatnonzero(is_zero.any(axis=0))
                with evaluator.stage("importance"):
                    raised = diagrams.conditionals(_raised(table, columns), weights.rows, limit)[0]
                is_zero[:, columns] &= raised.reshape(-1, len(columns))[failed + 1] > 0
                self.given[1, rows, chunk] = np.where(is_zero, _LEAST, given[failed + 1])
        unread = np.array([[self.top], [0 * self.top]])
        values_of = {cluster: solver.chain.values for cluster, solver in plan.parts}
        for cluster in plan.clusters:
            for event in cluster.members & self.row.keys():
                split = self._split(cluster, event, values_of.get(cluster, np.zeros(1, np.uint64)))
                self._condition(self.row[event], split, *outputs.get(cluster, unread))

    def _split(self, cluster: Cluster, event: int, values: np.ndarray) -> Floats:
        """Return the chance of each value of the outputs with the event failed, and not."""
        outputs = tuple(dict.fromkeys([*cluster.outputs, event]))
        coin = event if event in self._independent else None
        labels, joint = self._joint(cluster._replace(outputs=outputs), coin)
        has_failed = (labels >> np.uint64(outputs.index(event)) & np.uint64(1)).astype(int)
        own_values = labels & np.uint64((1 << len(cluster.outputs)) - 1)
        if not np.isin(own_values, values).all():
            # Only a coin in the place of an event that never fails can add values.
            return np.full((2, len(values), len(self._times)), np.nan)
        split = np.zeros((2, len(values), len(self._times)))
        # Whatever a chain can reach has some probability after time 0.
        least = np.where(self._times > 0, _LEAST, 0)
        split[1 - has_failed, np.searchsorted(values, own_values)] = np.maximum(joint, least)
        return split

    def _joint(self, cluster: Cluster, coin: int | None = None) -> tuple[np.ndarray, Floats]:
        """Return the joint values and their probabilities, if no choice changes those."""
        chains, times = self._engine.chains, self._times
        solver = (
            self._engine.conditioner.new_solver(cluster, coin)
            if cluster.members in self._conditioned
            else chains.solver(cluster, coin=coin)
        )
        if solver is None:
            raise ConditioningError("conditioning does not reach every event")
        with self._engine.watch.stage("probabilities"):
            if solver.chain.has_choices:
                if not solver.has_one_answer(times):
                    name = self._engine.graph.nodes[cluster.outputs[-1]].name
                    problem = (
                        f'importance has no single value, because "{name}" and the top event '
                        "depend on the order in which dependencies act"
                    )
                    remedy = (
                        "fix that order in the model, or ask for the range of the unreliability"
                    )
                    raise NotExactError(Remark(problem, remedy=remedy))
                if solver.is_chain:
                    solver = chains.solver(cluster, coin=coin, first_choice=True)
            return solver.chain.values, solver.probabilities(times)

    def _noise(self, values: Floats) -> Floats:
        """Return the absolute error that underflow may have left in probabilities."""
        return np.where(self.has_underflowed(values), TOLERANCE / 100 * self.smallest, 0.0)

    def _totals(self, joint: Floats) -> Floats:
        """Add up over the second axis, for the chance of a condition that can be divided by."""
        totals: Floats = joint.sum(axis=1)
        return np.where(totals >= self.smallest, totals, np.nan)

    def _condition(self, row: int, split: Floats, given: Floats, gain: Floats) -> None:
        totals = self._totals(split)[:, None]
        shares, noise = split / totals, self._noise(split) / totals
        self.own[row] = split[0].sum(axis=0)
        self.given[:, row] = _unless_noise(
            (shares * given).sum(axis=1), (noise * given).sum(axis=1)
        )
        # Measured from the likeliest value, whose own share would cancel worst.
        base = np.take_along_axis(gain, np.nansum(shares, axis=0).argmax(axis=0)[None], axis=0)
        change = ((shares[0] - shares[1]) * (gain - base)).sum(axis=0)
        self.gain[row] = _unless_noise(change, (noise * np.abs(gain - base)).sum(axis=(0, 1)))

    def _of_families(self, events: Sequence[int], plan: Plan, free: Collection[int]) -> list[int]:
        """Cover what dependents can be covered together, and return the others.

        Args:
            free: The events that are variables of the skeleton, or have no bearing on it.
        """
        graph, times, left = self._engine.graph, self._times, set(events)

        def cover(members: list[int], split: dependents.Split, own: Floats) -> list[int]:
            is_sound, total, given, gain = dependents.conditioned(split, own, self.top, times)
            done = list(itertools.compress(members, is_sound))
            rows = [self.row[event] for event in done]
            self.own[rows], self.gain[rows] = total[is_sound], gain[is_sound]
            self.given[:, rows] = given[:, is_sound]
            left.difference_update(done)
            return [event for event in members if event in left]

        for triggers, family in dependents.families(graph, events):
            members = family
            if members and len(triggers) == 1 and triggers[0] in free:
                row, own = self.row[triggers[0]], dependents.own_chances(graph, members, times)
                trigger = dependents.own_chances(graph, triggers, times)
                gains = self.gain[[self.row[event] for event in members]]
                split = dependents.by_one_event(
                    trigger, self.given[:, row], self.gain[row], own, gains
                )
                members = cover(members, split, own)
            if len(members) >= dependents.LEAST_MEMBERS:
                split = dependents.by_diagrams(
                    self._engine, plan, self._root, triggers, members, times
                )
                cover(members, split, dependents.own_chances(graph, members, times))
        return sorted(left.difference(self._of_coins(events, free)))

    def _of_coins(self, events: Sequence[int], free: Collection[int]) -> Iterator[int]:
        """Cover dependents of one PDEP with an independent trigger, and yield those."""
        graph, times = self._engine.graph, self._times
        for event, cause in dependents.with_one_coin(graph, events):
            if (trigger := graph.nodes[cause].inputs[0]) not in free:
                continue
            source, row = self.row[trigger], self.row[event]
            chances, own = dependents.own_chances(graph, [trigger, event], times).swapaxes(0, 1)
            coin = graph.nodes[cause].probability, self._coin_gains.get(cause, 0 * times)
            given, lead = self.given[:, source], self.gain[source]
            if found := dependents.by_coin(chances, given, lead, own, self.gain[row], coin, times):
                self.own[row], self.given[:, row], self.gain[row] = found
                yield event

    def _of_dependents(self, events: Sequence[int], plan: Plan) -> None:
        engine, times = self._engine, self._times
        evaluator = engine.evaluator([self._root, *events], plan, crossed=True)
        rows, weights = [self.row[event] for event in events], evaluator.weights
        joint = evaluator.probabilities(times)
        covariances = dependents.covariances(engine, evaluator, times)
        for chunk, table in evaluator.tables(times, len(weights.rows)) if not joint.all() else ():
            with evaluator.stage("importance"):
                is_possible = evaluator.swept(_raised(table)) > 0
            joint[:, chunk] = np.maximum(joint[:, chunk], _LEAST * is_possible)
        # Indexed by event, top not failed, event not failed, time.
        joint = joint.reshape(len(events), 2, 2, len(times))
        totals, noise = self._totals(joint), self._noise(joint)
        given = _unless_noise(joint[:, 0] / totals, noise[:, 0] / totals)
        self.own[rows], self.given[:, rows] = joint[:, :, 0].sum(axis=1), given.swapaxes(0, 1)
        # Each joint probability is multiplied by the opposite one, and the products can underflow.
        opposite = joint[:, ::-1, ::-1]
        is_lost = (joint * opposite < _SMALLEST_STATIC) & (joint > 0) & (opposite > 0)
        doubt = (noise * opposite + 1e-320 * is_lost).sum(axis=(1, 2))
        variances = totals[:, 0] * totals[:, 1]
        self.gain[rows] = _unless_noise(covariances / variances, doubt / variances)


def _unless_noise(values: Floats, noise: Floats) -> Floats:
    """Keep what is accurate, or else so small that no accuracy is promised and none assumed."""
    return np.where(
        noise <= np.maximum(TOLERANCE / 10 * np.abs(values), SMALLEST / 1e5), values, np.nan
    )


def _raised(table: Floats, columns: NDArray[np.intp] | slice = slice(None)) -> Floats:
    """Return a table in which nothing is improbable, so that only the impossible gives 0."""
    chosen = table[:, columns]
    return np.ascontiguousarray(np.where(chosen > 0, np.maximum(chosen, 0.01), 0))
