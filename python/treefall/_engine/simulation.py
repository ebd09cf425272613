"""Estimates with confidence intervals, from runs of the whole tree.

Pilot runs decide how each time is estimated and with how many runs. The estimates come from
fresh runs alone, so that those decisions cannot bias them.
"""

import dataclasses
import itertools
import math

import numpy as np
from numpy.typing import NDArray

from treefall import _core
from treefall._decomposition.clusters import Cluster
from treefall._decomposition.export import ClusterArrays
from treefall._engine.bounds import Bounds, estimate
from treefall._engine.engine import Engine
from treefall._model import LogNormal, Probability, Weibull
from treefall._model.distributions import Floats, as_phases
from treefall._model.tree import refusal

PILOT_RUNS = 1 << 13
#: Below this probability, guided runs are tried.
RARE = 0.03
#: A weighted mean counts as normal only if it is worth this many equal failures.
FEWEST_EFFECTIVE = 200
MAX_HORIZONS = 16


class Sampling:
    """How many runs to make of all that bears on a node, and what they show."""

    def __init__(self, engine: Engine, root: int) -> None:
        from scipy.special import ndtri

        self._engine, options = engine, engine.options
        self._cluster = Cluster(frozenset(engine.graph.influences([root])), (root,))
        self._streams = itertools.count()
        self.score = float(ndtri((1 + options.confidence) / 2))
        size = max(16, len(self._cluster.members))
        self.most_runs = options.max_runs or max(1 << 18, (1 << 26) // size)

    def _warn_of_choice(self) -> None:
        self._engine.has_drawn_orders = True
        self._engine.warn(
            "the order of some simultaneous failures may matter, and the simulation draws it "
            "uniformly at random; other orders may give other results"
        )

    def runs_for(self, relative_variance: float) -> int:
        """Return the runs that bring an interval within `rtol`, with a margin for the pilot."""
        rtol = self._engine.options.rtol
        needed = (
            1.25 * relative_variance * (self.score * (2 + rtol) / rtol) ** 2 if rtol else math.inf
        )
        return math.ceil(min(self.most_runs, max(PILOT_RUNS, needed)))

    def clopper_pearson(self, failures: Floats, runs: int) -> tuple[Floats, Floats]:
        """Return the exact binomial interval, which holds for few failures or none."""
        from scipy.special import betaincinv

        tail = (1 - self._engine.options.confidence) / 2
        lower = betaincinv(np.maximum(failures, 1), runs - failures + 1, tail)
        upper = betaincinv(failures + 1, np.maximum(runs - failures, 1), 1 - tail)
        return np.where(failures == 0, 0.0, lower), np.where(failures == runs, 1.0, upper)


class Simulation(Sampling):
    def __init__(self, engine: Engine, root: int) -> None:
        super().__init__(engine, root)
        options = engine.options
        _refuse_unsupported(engine, self._cluster)
        arrays = ClusterArrays(engine.graph, self._cluster)
        ageing = [
            (event, isinstance(law, Weibull), *dataclasses.astuple(law))
            for event, law in arrays.ageing.items()
            if isinstance(law, Weibull | LogNormal)
        ]
        forgets = "dont-care" in options.reductions
        self._simulator = _core.Simulator(arrays, ageing, forgets, options.seed, options.threads)
        self._starts_intact = not arrays.can_fail_at_once

    def run(self, times: Floats, runs: int, *, guided: bool) -> tuple[Floats, Floats, list[float]]:
        """Return the sum of weights and of squared weights by each time, and the times' moments."""
        with self._engine.watch.stage("simulation"):
            found = self._simulator.run(times.tolist(), runs, next(self._streams), guided)
        weights, squares, moments, met_choice = found
        if met_choice:
            self._warn_of_choice()
        return np.cumsum(weights), np.cumsum(squares), moments

    def probability(self, times: Floats) -> Bounds:
        unique, positions = np.unique(times, return_inverse=True)
        # Rows: the estimate and the two ends.
        found = np.zeros((3, len(unique)))
        is_open = (unique > 0) | (not self._starts_intact)
        if is_open.any():
            pilot_runs = min(PILOT_RUNS, self.most_runs)
            pilot = self.run(unique, pilot_runs, guided=False)[0] / pilot_runs
            is_rare = is_open & (pilot < RARE) & np.isfinite(unique)
            is_open &= ~self._guided(unique, is_rare, found)
        if is_open.any():
            least = pilot[is_open].min()
            runs = self.runs_for((1 - least) / least if least else math.inf)
            failures = self.run(unique[is_open], runs, guided=False)[0]
            found[:, is_open] = failures / runs, *self.clopper_pearson(failures, runs)
        return estimate(*(row[positions].reshape(times.shape) for row in found))

    def _guided(
        self, times: Floats, is_wanted: NDArray[np.bool_], found: Floats
    ) -> NDArray[np.bool_]:
        """Fill in the wanted times that guided runs can serve, latest first, and return which."""
        is_done, is_wanted = np.zeros_like(is_wanted), is_wanted.copy()
        for _ in range(MAX_HORIZONS):
            if not is_wanted.any():
                break
            (served,) = np.nonzero(is_wanted)
            runs = min(PILOT_RUNS, self.most_runs)
            means, effective = self._weighted(times[served], runs)
            is_wanted &= times < times[served[-1]] / 2
            # Plain runs would see runs x mean failures.
            if effective[-1] < max(5, runs * means[-1]):
                continue
            is_served = effective >= effective[-1] / 4
            is_wanted[served] = ~is_served
            served, runs = served[is_served], self.runs_for(runs / effective[is_served].min() - 1)
            means, effective = self._weighted(times[served], runs)
            is_normal = effective >= FEWEST_EFFECTIVE
            served, means = served[is_normal], means[is_normal]
            margins = (
                self.score
                * means
                * np.sqrt(np.maximum(1 / effective[is_normal] - 1 / runs, 1 / runs**2))
            )
            found[:, served] = means, means - margins, np.minimum(means + margins, 1)
            is_done[served] = True
        return is_done

    def _weighted(self, times: Floats, runs: int) -> tuple[Floats, Floats]:
        """Return guided estimates, and how many equal failures each is worth."""
        weights, squares, _ = self.run(times, runs, guided=True)
        effective = np.divide(weights**2, squares, out=np.zeros(len(times)), where=squares > 1e-290)
        return weights / runs, effective


def _refuse_unsupported(engine: Engine, cluster: Cluster) -> None:
    for node in map(engine.graph.nodes.__getitem__, sorted(cluster.members)):
        law = node.distribution
        if law is None or isinstance(law, Probability | Weibull | LogNormal) or as_phases(law):
            continue
        raise refusal(
            engine.tree,
            node.name,
            "cannot be simulated, which takes only exponential, Erlang, constant, Weibull and "
            "log-normal events",
            'use the method "auto"',
        )
