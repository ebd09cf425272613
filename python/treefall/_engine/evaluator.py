"""Nodes of a tree made ready for any number of time points: chains below, diagrams above."""

import contextlib
import copy
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from treefall import _core
from treefall._decomposition.skeleton import Skeleton
from treefall._engine.diagrams import Compiled, Compiler, Solved
from treefall._engine.options import Options
from treefall._engine.plan import Plan
from treefall._engine.stopwatch import Stopwatch
from treefall._engine.weights import Weights
from treefall._model.distributions import Distribution, Floats

#: Time points go through in chunks whose tables stay in the cache. Those of large models are
#: longer than that, to give all threads work, but never have more than `MOST_ENTRIES`.
CACHED_ENTRIES, MOST_ENTRIES = 1 << 19, 1 << 22
LEAST_POINTS = 256
#: Nodes that are spent on an exact diagram by default, before bounds are tried.
EFFORT = 1 << 24
#: With more products in its tables than this, a time point takes a noticeable part of a second.
SLOW = 1 << 28


class Evaluator:
    """Evaluates the roots of a skeleton, of which the first is the node `root`."""

    def __init__(
        self,
        root: int,
        skeleton: Skeleton,
        plan: Plan,
        compiler: Compiler,
        options: Options,
        watch: Stopwatch,
    ) -> None:
        self.root, self.skeleton, self.plan = root, skeleton, plan
        self.weights = Weights(skeleton, plan.parts)
        self._compiler, self._options, self._watch = compiler, options, watch
        self._compiled: Solved | None = None
        self._is_whole = True

    @contextlib.contextmanager
    def stage(self, name: str, done: float | None = None) -> Iterator[None]:
        with self._compiler.within_limits(self.skeleton, self.root), self._watch.stage(name, done):
            yield

    @property
    def compiled(self) -> Solved:
        # No cached_property: in Python 3.11 its lock would let only one tree compile at a time.
        if self._compiled is None:
            with self.stage("diagrams"):
                self._compiled = self._compiler.solve(self.skeleton, self.plan.parts)
        return self._compiled

    def fits(self) -> bool:
        """Build the diagrams, unless bounds are allowed and the better use of the effort."""
        options = self._options
        if not options.allows_bounds or options.order != "auto":
            return True
        return self.fits_in(self._nodes)

    @property
    def _nodes(self) -> int:
        options = self._options
        return options.max_nodes if options.uses_all_nodes else min(options.max_nodes, EFFORT)

    @property
    def is_slow(self) -> bool:
        return sum(self.compiled.costs) > SLOW

    def expect(self, points: int) -> None:
        """Prepare for so many time points or trials, for which diagrams may beat tables."""
        if self._is_whole and self.compiled.costs:
            self._compiled = self._compiler.for_many(
                self.compiled, self.skeleton, points, self._nodes
            )

    def fits_in(self, nodes: int) -> bool:
        limit = min(nodes, self._options.max_nodes)
        try:
            self._compiled = self._compiler.solve(self.skeleton, self.plan.parts, limit)
        except _core.LimitError:
            return False
        return True

    def enclosing(self, width: int, time: float) -> "list[Evaluator]":
        """Return evaluators of a lower and an upper bound, with diagrams of about this width."""
        chances, options = self._chances(time), self._options
        with self.stage("diagrams"):
            ends = _core.Diagrams.enclosing(
                self.skeleton, chances, width, options.max_nodes, options.threads
            )
        return [self._variant(self.weights, Compiled(diagrams)) for diagrams in ends]

    def covering(self, time: float) -> "list[Evaluator]":
        """Return evaluators of parts whose OR is the root, or none if no such parts fit."""
        chances, parts = self._chances(time), []
        with self.stage("diagrams"), contextlib.suppress(_core.LimitError):
            for part in _core.cover(self.skeleton, chances, self._nodes, self._options.threads):
                parts.append(self._variant(self.weights, Compiled(part)))
                parts[-1]._is_whole = False  # noqa: SLF001
        return parts

    def _chances(self, time: float) -> list[float]:
        rows = self.weights.rows[: 2 * self.skeleton.variables : 2]
        return list(np.clip(self.weights.table(np.array([time]))[rows, 0], 0, 1))

    def with_laws(self, laws: Mapping[Distribution, Distribution]) -> "Evaluator":
        """Return an evaluator with other laws in the place of some uncommon ones."""
        return self._variant(self.weights.replaced(laws), self._compiled)

    def _variant(self, weights: Weights, compiled: Solved | None) -> "Evaluator":
        other = copy.copy(self)
        other.weights, other._compiled = weights, compiled  # noqa: SLF001
        return other

    def sweep(self, *, complement: bool = False) -> _core.Sweep:
        with self.stage("sweeps"):
            return self.compiled.sweep(self._options.max_nodes, complement=complement)

    def tables(
        self, times: Floats, rows: int = 0, *, worst: bool = False
    ) -> Iterator[tuple[slice, Floats]]:
        """Yield chunks of the times with their tables. The caller needs `rows` more for each."""
        height = max(1, self.weights.height + rows)
        fitting = min(max(CACHED_ENTRIES // height, LEAST_POINTS), MOST_ENTRIES // height)
        size = self._options.chunk_size or max(16, fitting // 16 * 16)
        for start in range(0, len(times), size):
            chunk = slice(start, start + size)
            with self._watch.stage("probabilities", start / len(times)):
                table = self.weights.table(times[chunk], worst=worst)
            yield chunk, table

    def probabilities(
        self, times: Floats, *, worst: bool = False, survival: bool = False
    ) -> Floats:
        """Return the probability of each root (rows), or of its `survival`, at each time.

        The skeleton is monotone in the outputs of chains, so their extremes give its extremes.
        """
        self.expect(1 if self.weights.are_constant else len(times))
        sweep, roots = self.sweep(complement=survival), len(self.skeleton.roots)
        result = np.empty((roots, len(times)))
        for chunk, table in self.tables(times, roots, worst=worst):
            with self.stage("sweeps", chunk.start / len(times)):
                swept = sweep.run(table, self.weights.rows, self._options.threads)
            result[:, chunk] = swept.reshape(-1, roots).T
        return np.minimum(result, 1.0, out=result)

    def swept(self, table: Floats) -> Floats:
        """Return the probability of each root (rows) for each column of a table."""
        swept = self.sweep().run(table, self.weights.rows, self._options.threads)
        return swept.reshape(-1, len(self.skeleton.roots)).T

    def ends(self, times: Floats) -> Sequence[Floats]:
        """Return `probabilities` under the best and under the worst choices."""
        best = self.probabilities(times)
        return best, self.probabilities(times, worst=True) if self.plan.has_choices else best

    def can_survive(self, *, worst: bool) -> bool:
        """Tell whether the first root has a chance, however small, of never failing."""
        table = self.weights.at_infinity(worst=worst)
        return self.sweep(complement=True).possible(table, self.weights.rows)
