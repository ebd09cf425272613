"""Importance measures, from the top's probability with each event failed and not failed."""

from collections.abc import Sequence

import numpy as np

from treefall._analysis.cut_sets import CutSets
from treefall._analysis.engine import Engine
from treefall._analysis.plan import Plan, Planner
from treefall._analysis.results import TOLERANCE, Importance
from treefall._decomposition.clusters import Cluster
from treefall._errors import NotExactError, UsageError
from treefall._model.distributions import Floats


def importance(engine: Engine, times: Floats, *, cut_set_share: bool) -> Importance:
    if engine.options.method == "simulate":
        raise UsageError('importance cannot be simulated; use the method "auto"')
    cut_sets = CutSets(engine) if cut_set_share else None
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        found = _Conditionals(engine, times)
        top, own, gain = found.top, found.own, found.gain
        # Without influence the ratios are exactly 1, and not 1 give or take rounding.
        np.copyto(found.given, top, where=gain == 0)
        with_event, without = found.given
        defined = np.where(top > 0, top, np.nan)
        # In place, because fresh arrays cost more than the arithmetic.
        is_impossible = own == 0
        criticality, diagnostic = own * gain, np.multiply(own, with_event, own)
        for joint in (criticality, diagnostic):
            joint[is_impossible] = 0.0
            joint /= defined
        np.minimum(diagnostic, 1.0, out=diagnostic)
        raw, rrw = np.divide(with_event, defined, with_event), np.divide(defined, without, without)
    names = tuple(engine.graph.nodes[event].name for event in found.row)
    shares = None
    if cut_sets is not None:
        known = cut_sets._shares(times)
        absent = 0 * next(iter(known.values()), defined)
        shares = np.array([known.get(name, absent) for name in names]).reshape(gain.shape)
    return Importance(names, times, gain, criticality, diagnostic, raw, rrw, shares)


class _Conditionals:
    """For each event (rows) and time: its `own` probability, the top's `given` that it has
    failed and that it has not, and the `gain` from one to the other.

    An independent event is forced, so that both are defined even if it is certain. Any other is
    conditioned on, and counts as failed whatever the cause.
    """

    def __init__(self, engine: Engine, times: Floats) -> None:
        self._engine, self._times = engine, times
        graph = engine.graph
        self.row = {event: row for row, event in enumerate(engine.events())}
        wanted = list(dict.fromkeys([graph.top, *self.row]))
        plan = engine.plan(wanted)
        for cluster, solver in plan.parts:
            if solver.chain.has_choices:
                self._joint(cluster)
        self._evaluator = engine.evaluator([graph.top], plan)
        self.top = self._evaluator.probabilities(times)[0]
        shape = (len(self.row), len(times))
        self.own, self.gain = np.empty(shape), np.zeros(shape)
        self.given = np.broadcast_to(self.top, (2, *shape)).copy()

        dynamic = {n for c in Planner(graph, wanted, "auto").clusters() for n in c.members}
        self._independent = {e for e in self.row if e not in dynamic and not graph.causes(e)}
        self._of_skeleton(plan)
        laws = len(self._evaluator.skeleton.laws)
        clustered = {member for cluster in plan.clusters for member in cluster.members}
        if dependents := sorted(self.row.keys() - self._independent - clustered):
            self._of_dependents(dependents, plan)
        for event in self._independent.difference(self._evaluator.skeleton.nodes[:laws]):
            self.own[self.row[event]] = graph.nodes[event].distribution.cdf(times)  # type: ignore[union-attr]

    def _of_skeleton(self, plan: Plan) -> None:
        """Cover the skeleton's events by one backward pass, and the clusters' through that."""
        evaluator, times = self._evaluator, self._times
        weights, diagrams = evaluator.weights, evaluator.compiled.diagrams
        variables = [v for v, n in enumerate(evaluator.skeleton.nodes) if n in self._independent]
        variables = [v for v in variables if v < len(evaluator.skeleton.laws)]
        rows = [self.row[evaluator.skeleton.nodes[v]] for v in variables]
        failed = 2 * np.array(variables, int)
        positions = dict(zip((part.cluster for part in plan.parts), weights.positions, strict=True))
        outputs = {c: np.empty((2, len(values), len(times))) for c, values in positions.items()}
        for chunk, table in evaluator.tables(times, len(weights.rows) + 2 * diagrams.modules):
            with evaluator.stage("importance"):
                found = diagrams.conditionals(table, weights.rows, self._engine.options.max_nodes)
            given, gain = (array.reshape(-1, table.shape[1]) for array in found)
            # One at a time, so that each copy reuses the memory of the last.
            self.given[0, rows, chunk] = given[failed]
            self.given[1, rows, chunk] = given[failed + 1]
            self.gain[rows, chunk] = gain[failed]
            self.own[rows, chunk] = table[weights.rows[failed]]
            for cluster, values in positions.items():
                outputs[cluster][:, :, chunk] = given[values], gain[values]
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
        split[1 - has_failed, np.searchsorted(values, own_values)] = joint
        return split

    def _joint(self, cluster: Cluster, coin: int | None = None) -> tuple[np.ndarray, Floats]:
        """Return the joint values and their probabilities, if no choice changes those."""
        chains, times = self._engine.chains, self._times
        solver = chains.solver(cluster, coin=coin)
        with self._engine.watch.stage("probabilities"):
            if solver.chain.has_choices:
                for value in solver.chain.values.tolist():
                    low, high = (solver.extreme(value, times, maximum=m) for m in (False, True))
                    if (high > (1 + TOLERANCE) * low).any():
                        name = self._engine.graph.nodes[cluster.outputs[-1]].name
                        raise NotExactError(
                            f'importance has no single value, because "{name}" and the top event '
                            "depend on the order in which dependencies act; fix that order in "
                            "the model, or ask for the range of the unreliability"
                        )
                solver = chains.solver(cluster, coin=coin, first_choice=True)
            return solver.chain.values, solver.probabilities(times)

    def _condition(self, row: int, split: Floats, given: Floats, gain: Floats) -> None:
        totals = split.sum(axis=1)
        shares = split / totals[:, None]
        self.own[row] = totals[0]
        self.given[:, row] = (shares * given).sum(axis=1)
        # Measured from the likeliest value, whose own share would cancel worst.
        base = np.take_along_axis(gain, np.nansum(shares, axis=0).argmax(axis=0)[None], axis=0)
        self.gain[row] = ((shares[0] - shares[1]) * (gain - base)).sum(axis=0)

    def _of_dependents(self, events: Sequence[int], plan: Plan) -> None:
        engine, times = self._engine, self._times
        evaluator = engine.evaluator([engine.graph.top, *events], plan, crossed=True)
        rows = [self.row[event] for event in events]
        # Indexed by event, top not failed, event not failed, time.
        joint = evaluator.probabilities(times).reshape(len(events), 2, 2, len(times))
        totals = joint.sum(axis=1)
        self.own[rows] = totals[:, 0]
        self.given[:, rows] = (joint[:, 0] / totals).swapaxes(0, 1)
        for chunk, table in evaluator.tables(times, len(evaluator.weights.rows)):
            with evaluator.stage("importance"):
                covariances = evaluator.compiled.diagrams.determinants(
                    table, evaluator.weights.rows, engine.options.max_nodes
                )
            variances = totals[:, 0, chunk] * totals[:, 1, chunk]
            self.gain[rows, chunk] = covariances.reshape(-1, len(events)).T / variances
