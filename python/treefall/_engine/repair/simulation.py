"""Estimates from random runs with repair. A pilot sets their number, and is then dropped."""

from typing import NamedTuple

import numpy as np

from treefall import _core
from treefall._decomposition.export import has_no_states
from treefall._engine.bounds import Bounds, estimate
from treefall._engine.engine import Engine
from treefall._engine.simulation import FEWEST_EFFECTIVE, PILOT_RUNS, Sampling
from treefall._model.distributions import Floats
from treefall._model.tree import refusal

#: By default, the most steps of all runs together, times the elements that each step settles.
EFFORT = 1 << 32


class Tally(NamedTuple):
    runs: int
    #: For each time, the runs that are down then and that have been.
    counts: Floats
    #: For the time spent down and for the failures, the sum and the sum of squares.
    moments: Floats


class Runs(Sampling):
    def __init__(self, engine: Engine, root: int) -> None:
        super().__init__(engine, root)
        nodes = (engine.graph.nodes[number] for number in sorted(self._cluster.members))
        if node := next(filter(has_no_states, nodes), None):
            problem = "cannot be simulated beside repair or negation, which needs constant rates"
            raise refusal(engine.tree, node.name, problem, 'use the method "auto"')
        self._system = engine.chains.system(self._cluster)

    def _run(self, times: Floats, runs: int) -> Tally:
        options, end = self._engine.options, float(times[-1])
        instants, jumps = self._system.schedule(0, end)
        # The instant at the very end may lie a rounding error before it.
        near = times[np.searchsorted(times, instants).clip(max=len(times) - 1)]
        instants = np.where(np.isclose(instants, near, rtol=1e-15, atol=0), near, instants)
        schedule = list(zip(instants.tolist(), jumps.tolist(), strict=True))
        if not options.max_runs:
            rates = [m.weight for c in self._system.components for m in c.moves if m.is_ageing]
            rates += [rate for _, rate, _ in self._system.inspections]
            steps = (1 + len(schedule) + 2 * end * sum(rates)) * 4 * len(self._cluster.members)
            runs = min(runs, max(1024, int(EFFORT / steps)))
        seed = (options.seed % 2**64, next(self._streams))
        with self._engine.watch.stage("simulation"):
            down, failed, moments, met_choice = _core.simulate_with_repair(
                self._system, times.tolist(), schedule, runs, seed, options.threads
            )
        if met_choice:
            self._warn_of_choice()
        return Tally(runs, np.array([down, failed]), np.reshape(moments, (2, 2)))

    def unavailability(self, times: Floats) -> Bounds:
        return self._share(times, 0)

    def first_failure(self, times: Floats) -> Bounds:
        return self._share(times, 1)

    def _share(self, times: Floats, row: int) -> Bounds:
        if not times.size:
            return estimate(times, times, times)
        unique, positions = np.unique(times, return_inverse=True)
        pilot = self._run(unique, min(PILOT_RUNS, self.most_runs))
        least = pilot.counts[row, unique >= min(unique[-1], 1e-300)].min() / pilot.runs
        tally = self._run(unique, self.runs_for((1 - least) / least if least else np.inf))
        count = tally.counts[row]
        found = (count / tally.runs, *self.clopper_pearson(count, tally.runs))
        return estimate(*(values[positions].reshape(times.shape) for values in found))

    def totals(self, end: float) -> list[Bounds | None]:
        """Return the expected time down and failures; None where too few runs saw any."""
        times = np.array([end])
        pilot = self._run(times, min(PILOT_RUNS, self.most_runs))
        sums, squares = pilot.moments.T
        spread = (pilot.runs * squares / sums**2).max() - 1 if sums.all() else np.inf
        tally = self._run(times, self.runs_for(spread))
        found: list[Bounds | None] = []
        for total, square in tally.moments:
            mean = total / tally.runs
            margin = self.score * np.sqrt(max(square / tally.runs - mean**2, 0) / tally.runs)
            # Runs that all count alike show no scatter, though a rare one may differ.
            margin += 2 * self.score**2 * mean / tally.runs
            is_normal = total > 0 and total**2 >= FEWEST_EFFECTIVE * square
            found.append(estimate(mean, mean - margin, mean + margin) if is_normal else None)
        return found
