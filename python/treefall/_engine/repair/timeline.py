"""The unavailability and the failure intensity of a skeleton's root, at any times.

The intensity is a sum of terms: a flow in a source, times the chance that it takes the root down.
For a variable that acts in one direction that chance is its Birnbaum value, and one sweep gives
the sum as a derivative. The other chances are roots of a formula of their own.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from treefall import _core
from treefall._decomposition.clusters import Cluster
from treefall._decomposition.crossings import Assignment, Crossings, directions
from treefall._engine.engine import Engine
from treefall._engine.evaluator import MOST_ENTRIES, Evaluator
from treefall._engine.repair.sources import ChainSource, CyclicSource, LawSource, Source
from treefall._engine.solvers import CyclicSolver, Solver
from treefall._errors import ModelError, ResourceLimitError
from treefall._model.clocks import Side
from treefall._model.distributions import Floats
from treefall._model.tree import refusal

#: Each costs a copy of the gates above the variables that it changes.
MAX_CROSSINGS = 1 << 13
#: The derivative is made of differences, which may be so many times smaller than their terms.
_MAX_CANCELLATION = 1e5
#: The core takes so many points and then their derivatives.
_BLOCK = 8


class _Use(NamedTuple):
    """A source in the place of some variables."""

    source: Source
    variables: Sequence[int]
    #: The row of each of its values in the table.
    rows: Sequence[int]
    #: The joint values as bits; for one variable, 0 and 1.
    values: Sequence[int]
    #: The node to blame for each cause.
    events: dict[int | None, int]
    is_enabler: bool = False


class _Term(NamedTuple):
    use: _Use
    #: The row of its flow among those of the source.
    flow: int
    event: int | None
    #: 1 if the variable goes down and -1 if it comes up; or 0, with the number of a crossing.
    sign: int
    crossing: int = 0


def _probes(solver: Solver) -> Floats:
    """Return times on all the scales of a chain."""
    rates = solver.chain.exit_rates[solver.chain.exit_rates > 0]
    return np.geomspace(0.1 / rates.max(), 10 / rates.min(), 24) if rates.size else np.ones(1)


class Timeline:
    """The first root of an evaluator.

    Args:
        worst: Whether chains with choices make the worst ones.
        causes: Whether `shares` will be asked for.
    """

    def __init__(
        self, engine: Engine, evaluator: Evaluator, *, worst: bool = False, causes: bool = False
    ) -> None:
        self._engine, self._evaluator, self._causes = engine, evaluator, causes
        skeleton, weights, nodes = evaluator.skeleton, evaluator.weights, engine.graph.nodes
        self._rows = np.arange(len(weights.rows), dtype=np.uint32)
        self._uses: list[_Use] = []
        laws = [LawSource(law) for law in weights.laws]
        for variable, node in enumerate(skeleton.nodes[: len(skeleton.laws)]):
            source, rows = laws[weights.rows[2 * variable] // 2], (2 * variable + 1, 2 * variable)
            use = _Use(source, [variable], rows, (0, 1), {None: node}, nodes[node].is_enabler)
            self._uses.append(use)
        chains: dict[Solver, Source] = {}
        variable = len(skeleton.laws)
        for (cluster, solver), positions in zip(
            evaluator.plan.parts, weights.positions, strict=True
        ):
            values, events = solver.chain.values, dict[int | None, int]()
            if causes or any(nodes[member].is_enabler for member in cluster.members):
                solver, events = self._with_causes(cluster)
            elif (
                solver.is_chain
                and solver.chain.has_choices
                and solver.has_one_answer(_probes(solver))
            ):
                solver = engine.chains.solver(cluster, first_choice=True)
            if solver not in chains:
                chains[solver] = (
                    CyclicSource(solver, values)
                    if isinstance(solver, CyclicSolver)
                    else ChainSource(solver, worst=worst)
                )
            variables = range(variable, variable := variable + len(cluster.outputs))
            self._uses.append(_Use(chains[solver], variables, positions, values.tolist(), events))
        self.sources = list(dict.fromkeys(use.source for use in self._uses))
        self.clocks = sorted({clock for source in self.sources for clock in source.clocks})
        self.can_fall = any(use.source.can_fall and not use.is_enabler for use in self._uses)

    def _with_causes(self, cluster: Cluster) -> tuple[Solver, dict[int | None, int]]:
        chains = self._engine.chains
        # Equal clusters share a chain, but each has its own names.
        local = chains.system(cluster).tree.local
        return chains.cyclic(cluster, causes=self._causes), {i: n for n, i in local.items()}

    def _name(self, use: _Use) -> str:
        return self._engine.graph.nodes[self._evaluator.skeleton.nodes[use.variables[0]]].name

    def formulas(self) -> list[str]:
        """Return the events whose probability is any formula of the time."""
        return [self._name(use) for use in self._uses if use.source.is_formula]

    def require_flows(self, *, with_jumps: bool) -> None:
        """Refuse a tree that has no intensity, or no defined number of failures at its jumps."""
        for use in self._uses:
            is_law = isinstance(use.source, LawSource)
            if not use.source.has_flows and not use.is_enabler:
                problem = (
                    "has a formula of time or a scipy.stats distribution"
                    if is_law
                    else "depends on the order in which dependencies act"
                )
                remedy = "use a built-in law" if is_law else "fix that order in the model"
            elif with_jumps and use.source.can_fall and len(use.variables) > 1:
                problem = "can go down at a test, together with others of its module"
                remedy = "let the top read that module through one gate"
            elif with_jumps and use.source.can_fall and self._causes and not is_law:
                problem, remedy = (
                    "goes down at tests inside a Markov chain",
                    'use the method "auto"',
                )
            else:
                continue
            problem += ", so failures cannot be counted"
            raise refusal(self._engine.tree, self._name(use), problem, remedy)

    @cached_property
    def _terms(self) -> tuple[list[_Term], _core.Sweep | None]:
        skeleton, options = self._evaluator.skeleton, self._engine.options
        is_plain, is_negated = directions(skeleton)
        terms: list[_Term] = []
        numbers: dict[tuple[int, int, int], int] = {}
        changes: list[tuple[Assignment, Assignment]] = []
        for use in (use for use in self._uses if not use.is_enabler):
            for flow, (before, after, cause) in enumerate(use.source.changes, len(use.values)):
                old, new = use.values[before], use.values[after]
                bits = list(enumerate(use.variables))
                moved = ((v, new >> i & 1) for i, v in bits if (old ^ new) >> i & 1)
                if not any(is_plain[v] if is_down else is_negated[v] for v, is_down in moved):
                    continue
                first, event = use.variables[0], use.events.get(cause)
                if len(bits) == 1 and is_plain[first] != is_negated[first]:
                    terms.append(_Term(use, flow, event, new - old))
                    continue
                if numbers.setdefault((first, old, new), len(changes)) == len(changes):
                    ends = [{v: bool(x >> i & 1) for i, v in bits} for x in (old, new)]
                    changes.append((ends[0], ends[1]))
                terms.append(_Term(use, flow, event, 0, numbers[first, old, new]))
        if len(changes) > MAX_CROSSINGS:
            raise ResourceLimitError(
                "too many events act in both directions, or too many outputs of one module are "
                "read, to count the failures; analyse a smaller part with --top (top=)"
            )
        if not changes:
            return terms, None
        with self._evaluator.stage("diagrams"):
            formula = Crossings(skeleton, changes)
            diagrams = _core.Diagrams(formula, None, options.max_nodes, options.threads)
            return terms, diagrams.flatten(False, options.max_nodes)

    @cached_property
    def events(self) -> list[int]:
        """The nodes that `shares` has a row for."""
        return sorted({term.event for term in self._terms[0] if term.event is not None})

    def _chunks(
        self, times: Floats, side: Side, progress: Floats | None
    ) -> Iterator[tuple[Floats, dict[Source, Floats]]]:
        """Yield tables, with all rows of each source. See `intensity` for `progress`."""
        size = self._engine.options.chunk_size or max(16, MOST_ENTRIES // (len(self._rows) + 1))
        for chunk in (slice(start, start + size) for start in range(0, len(times), size)):
            with self._engine.watch.stage("probabilities", chunk.start / len(times)):
                found = {source: source.at(times[chunk], side) for source in self.sources}
                table = np.zeros((len(self._rows), len(times[chunk])))
                for use in self._uses:
                    table[use.rows, :] = found[use.source][: len(use.rows)]
                if progress is not None:
                    self._halfway(table, found, times[chunk], progress[chunk])
            if np.isnan(table.sum()):
                raise ModelError("a distribution gave no probability at these times; check it")
            yield table, found

    def _halfway(
        self, table: Floats, found: dict[Source, Floats], times: Floats, progress: Floats
    ) -> None:
        """Go back into the failures of a jump, as if they took one unit of time."""
        for source, rows in found.items():
            rows[len(rows) - len(source.changes) :] = 0
            if source.can_fall:
                down, fall = source.falls(times)
                rows[0], rows[1] = rows[0] + (1 - progress) * fall, down + progress * fall
                rows[2 + [change[:2] for change in source.changes].index((0, 1))] = fall
        for use in self._uses:
            if use.source.can_fall and not use.is_enabler:
                table[use.rows, :] = found[use.source][:2]

    def unavailability(self, times: Floats, side: Side = Side.BEFORE) -> Floats:
        sweep, threads, parts = self._evaluator.sweep(), self._engine.options.threads, []
        for table, _ in self._chunks(times, side, None):
            with self._evaluator.stage("sweeps"):
                parts.append(sweep.run(table, self._rows, threads))
        return np.asarray(np.minimum(np.concatenate([[], *parts]), 1.0))

    def availability(self, times: Floats) -> Floats:
        sweep, threads = self._evaluator.sweep(complement=True), self._engine.options.threads
        with self._evaluator.stage("sweeps"):
            tables = self._chunks(times, Side.BEFORE, None)
            return np.concatenate([sweep.run(table, self._rows, threads) for table, _ in tables])

    def intensity(self, times: Floats, progress: Floats | None = None) -> Floats:
        """Return the unavailability and the failure intensity (rows), before any jump.

        With `progress`, each time is that of a jump, whose failures are spread from 0 to 1.
        """
        side, parts = Side.BEFORE if progress is None else Side.AFTER, [np.empty((2, 0))]
        for table, found in self._chunks(times, side, progress):
            with self._evaluator.stage("sweeps"), np.errstate(invalid="ignore"):
                parts.append(self._intensity(table, found))
        return np.hstack(parts)

    def _intensity(self, table: Floats, found: dict[Source, Floats]) -> Floats:
        terms, points = self._terms[0], table.shape[1]
        width = -(-points // _BLOCK) * _BLOCK
        slopes, total = np.zeros((len(table), width)), np.zeros(points)
        for term in (term for term in terms if term.sign):
            flow, (up, down) = found[term.use.source][term.flow], term.use.rows
            slopes[down, :points] += term.sign * flow
            slopes[up], total = -slopes[down], total + flow
        both = np.empty((len(table), width // _BLOCK, 2, _BLOCK))
        both[:, :, 0] = np.pad(table, [(0, 0), (0, width - points)]).reshape(both[:, :, 0].shape)
        both[:, :, 1] = slopes.reshape(both[:, :, 1].shape)
        sweep, threads = self._evaluator.sweep(), self._engine.options.threads
        swept = sweep.with_slopes(both.reshape(len(table), 2 * width), self._rows, threads)
        result = swept.reshape(-1, 2, _BLOCK).swapaxes(0, 1).reshape(2, -1)[:, :points]
        is_unsure = ~(result[0] * total <= _MAX_CANCELLATION * result[1]) | np.isinf(total)
        if is_unsure.any():
            own = {source: rows[:, is_unsure] for source, rows in found.items()}
            direct = self._parts([t for t in terms if t.sign], table[:, is_unsure].copy("C"), own)
            result[1, is_unsure] = sum(direct, np.zeros(is_unsure.sum()))
        result[1] += sum(self._parts([term for term in terms if not term.sign], table, found))
        np.minimum(result[0], 1.0, out=result[0])
        return result

    def _parts(
        self, terms: Sequence[_Term], table: Floats, found: dict[Source, Floats]
    ) -> Iterator[Floats]:
        """Yield each term, from chances that keep their digits."""
        options, sweep, points = self._engine.options, self._terms[1], table.shape[1]
        gains: Floats = np.empty(0)
        crossings = gains
        if any(term.sign for term in terms):
            diagrams = self._evaluator.compiled.diagrams
            gains = diagrams.conditionals(table, self._rows, options.max_nodes)[1]
        if sweep and not all(term.sign for term in terms):
            crossings = sweep.run(table, self._rows, options.threads)
        gains, crossings = gains.reshape(-1, points), crossings.reshape(points, -1).T
        for term in terms:
            chance = term.sign * gains[term.use.rows[1]] if term.sign else crossings[term.crossing]
            yield np.maximum(chance, 0) * found[term.use.source][term.flow]

    def shares(self, times: Floats, progress: Floats | None = None) -> Floats:
        """Return the part of the intensity that each of the `events` (rows) causes."""
        terms = [term for term in self._terms[0] if term.event is not None]
        row_of: dict[int | None, int] = {event: row for row, event in enumerate(self.events)}
        side, parts = Side.BEFORE if progress is None else Side.AFTER, []
        for table, found in self._chunks(times, side, progress):
            parts.append(np.zeros((len(row_of), table.shape[1])))
            with self._evaluator.stage("importance"):
                for term, part in zip(terms, self._parts(terms, table, found), strict=True):
                    parts[-1][row_of[term.event]] += part
        return np.hstack(parts)
