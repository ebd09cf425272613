"""The front door for all queries on one tree. Each imports its own part, for a quick start."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treefall._analysis.cut_sets import CutSets
from treefall._analysis.engine import Engine
from treefall._analysis.options import (
    MTTF_METHODS,
    check_choice,
    check_count,
    check_options,
    check_times,
    one_or_many,
)
from treefall._analysis.provenance import provenance
from treefall._analysis.results import Bounds, Importance
from treefall._analysis.stopwatch import Progress
from treefall._analysis.unreliability import unreliability
from treefall._errors import NotExactError, UsageError
from treefall._model import FaultTree, Gate
from treefall._model.distributions import Floats


class Analysis:
    """Queries on one fault tree. Diagrams and chains are built on first use, and then reused.

    Args:
        tree: A static or dynamic fault tree.
        method: "auto" makes Markov chains of the smallest parts that need one. As cross-checks,
            "modular" makes one of each dynamic module and "markov" one of the whole tree.
            "simulate" estimates by random runs, and takes Weibull and log-normal events anywhere.
        threads: How many threads to use; all cores by default. It changes no result.
        max_nodes: The most nodes of decision diagrams.
        max_states: The most states of one Markov chain. By default both allow some seconds'
            work before "auto" turns to bounds, and else as much as fits in memory.
        without: State-space reductions to switch off, which changes no result: any of
            "absorption", "dont-care", "symmetry", "ordering" and "lumping".
        order: The variable order. "auto" simplifies the tree and tries several. "dfs" (depth
            first), "tdlr" (top down, left to right), "file" (as declared) or a list of all
            events give one diagram of the plain tree in that order.
        chunk_size: How many time points are worked on at once; by default, up to 32 MB of them.
        rtol: Bounds and confidence intervals are refined until upper <= (1 + rtol) lower.
            With 0, "auto" gives an exact answer or none.
        seed: Selects the random runs of a simulation.
        confidence: The level of its intervals.
        max_runs: The most runs for one of its estimates; by default, by the size of the tree.
        progress: Called as `progress(stage, done)` whenever a query takes up a piece of work, on
            the query's thread. `done` is the share of the time points that lie behind, or None.
            An exception from it cancels the query, and the analysis stays usable.
    """

    def __init__(
        self,
        tree: FaultTree,
        *,
        method: str = "auto",
        threads: int | None = None,
        max_nodes: int | None = None,
        max_states: int | None = None,
        without: Collection[str] = (),
        order: str | Sequence[str] = "auto",
        chunk_size: int | None = None,
        rtol: float = 0.01,
        seed: int = 0,
        confidence: float = 0.95,
        max_runs: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        if not isinstance(tree, FaultTree):
            raise UsageError("Analysis() takes a FaultTree; read one with treefall.load(path)")
        if not (progress is None or callable(progress)):
            raise UsageError("progress= takes a function of two arguments, stage and done")
        options = check_options(
            method=method,
            threads=threads,
            max_nodes=max_nodes,
            max_states=max_states,
            without=without,
            order=order,
            chunk_size=chunk_size,
            rtol=rtol,
            seed=seed,
            confidence=confidence,
            max_runs=max_runs,
        )
        self._engine = Engine(tree, options, progress)

    @property
    def tree(self) -> FaultTree:
        """The tree under analysis."""
        return self._engine.tree

    @property
    def warnings(self) -> tuple[str, ...]:
        """The tree's warnings, and what the queries so far had to say about their results."""
        return (*self.tree.warnings, *self._engine.warnings)

    def unreliability(self, times: ArrayLike | None = None) -> Floats:
        """Return the probability that the top event has occurred by each time.

        Args:
            times: Mission times, in the unit that the failure rates are given per.
                The result has the same shape. They may be left out if nothing depends on the time.

        Raises:
            UsageError: If a time is negative or not finite.
            NotExactError: If there is no single value; `unreliability_bounds` gives the range.
            ModelError: If a dynamic module has an event that no Markov chain can describe.
            ResourceLimitError: If a module outgrows the node or state limit.
        """
        bounds = self.unreliability_bounds(times)
        return _single(bounds, "the unreliability", "call unreliability_bounds(times)")

    def unreliability_bounds(self, times: ArrayLike | None = None) -> Bounds:
        """Return the least and the greatest unreliability at each time; see `unreliability`."""
        return self.gate_bounds(times, [self.tree.top])[self.tree.top]

    def gate_bounds(
        self, times: ArrayLike | None = None, gates: Iterable[str] | None = None
    ) -> dict[str, Bounds]:
        """Return `unreliability_bounds` of the named gates or events; by default, of all gates."""
        if gates is None:
            invented = {name for name, note in self.tree._annotations.items() if note.is_invented}
            elements = self.tree.elements.items()
            gates = (name for name, e in elements if isinstance(e, Gate) and name not in invented)
        names = list(dict.fromkeys(one_or_many(gates)))
        engine = self._engine
        with engine.query():
            wanted = list(map(engine.number, names))
            if times is None:
                times = engine.times_or_zero(None, "the unreliability", wanted)
            checked = check_times(times)
            _warn_of_recovery(engine, wanted)
            found = unreliability(engine, wanted, checked) if names else []
        return dict(zip(names, found, strict=True))

    def mttf(self, method: str = "auto", **settings: float) -> float:
        """Return the mean time to failure, which is infinite if the top event may never occur.

        The arguments are those of `mttf_bounds`.

        Raises:
            NotExactError: If there is no single value; `mttf_bounds` gives the range.
            ModelError: If the tree has negation or repair.
        """
        bounds = self.mttf_bounds(method, **settings)  # type: ignore[arg-type]
        return float(_single(bounds, "the MTTF", "call mttf_bounds()"))

    def mttf_bounds(
        self,
        method: str = "auto",
        *,
        first_step: float = 1e-10,
        precision: float = 1e-12,
        samples: int = 1_000_000,
    ) -> Bounds:
        """Return the least and the greatest mean time to failure.

        Args:
            method: "auto" is exact for a tree that is one chain, and else integrates adaptively.
                The paper's "proceeding" adds ever longer steps from `first_step` on, until one
                adds less than `precision`; its "change-of-variable" takes `samples` on [0, 1).
                Where these two are off by more than 1e-6, the status is "bounded".
        """
        from treefall._analysis import mttf

        check_choice("MTTF method", method, MTTF_METHODS)
        if not check_times([first_step, precision]).all():
            raise UsageError("first_step and precision must be above 0")
        samples, engine = check_count("samples", samples, 1), self._engine
        with engine.query():
            if method == "auto":
                return mttf.mean_time(engine, engine.graph.top)
            return mttf.by_paper_method(engine, method, first_step, precision, samples)

    def cut_sets(
        self,
        max_order: int | None = None,
        *,
        min_probability: float | None = None,
        time: float | None = None,
    ) -> CutSets:
        """Return the minimal cut sets. Without a filter, that is all of them.

        Args:
            max_order: Keep the sets of at most this many events.
            min_probability: Keep the sets that are at least this probable at `time`.

        Raises:
            ModelError: If the tree is dynamic by more than FDEPs.
        """
        return CutSets(self._engine, max_order, min_probability, time)

    def importance(
        self, times: ArrayLike | None = None, *, cut_set_share: bool = False
    ) -> Importance:
        """Return the importance of every basic event at each time.

        Args:
            cut_set_share: Whether to add the measure that needs the minimal cut sets.

        Raises:
            NotExactError: If the order in which dependencies act changes the result.
        """
        from treefall._analysis.importance import importance

        engine = self._engine
        checked = check_times(
            engine.times_or_zero(None, "importance") if times is None else times
        ).ravel()
        with engine.query():
            _warn_of_recovery(engine, [engine.graph.top])
            return importance(engine, checked, cut_set_share=cut_set_share)

    def check(self, text: str) -> float:
        """Return the value of a property, such as `P=? [F<=100 "Pump_failed" & "Valve_failed"]`.

        Raises:
            NotExactError: If there is no single value; `check_bounds` gives the range.
        """
        remedy = "ask for its min or max, as in Pmax=?, or call check_bounds(text)"
        return float(_single(self.check_bounds(text), "the property", remedy))

    def check_bounds(self, text: str) -> Bounds:
        """Return the least and the greatest value of a property; see `check`."""
        from treefall._analysis.properties import Checker

        with self._engine.query():
            return Checker(self._engine).check(text)

    def explain(self) -> list[dict[str, Any]]:
        """Return how the tree is split: a dict for each dynamic cluster, largest first.

        The keys are `outputs` and `events`, by name; `states`, `lumped_states` and
        `has_choices`, which are None if no whole chain was built; and `ties`. A tie is a shared
        `element` with its `role`, its number of `links`, and the events that the largest
        cluster would have without it (`events_without`).
        """
        from treefall._analysis.explain import explain

        with self._engine.query():
            return explain(self._engine)

    def provenance(self) -> dict[str, Any]:
        """Return what it takes to get the results again, as plain data.

        `inputs` has the `name` and `sha256` of each file. For a tree that was changed in code it
        is empty, and the files are under `derived_from`. The other keys are `version`, the `top`
        and `parameters` that were set, `method`, `tolerance`, `seed` and the other `options`.
        """
        return provenance(self.tree, self._engine.options)

    def statistics(self) -> dict[str, Any]:
        """Return the sizes of the exact diagrams and chains so far, and each stage's time."""
        engine = self._engine
        with engine.query():
            diagrams = [compiled.diagrams for compiled in engine.compiler.compiled.values()]
            chains = engine.chains.built()
            return {
                "nodes": sum(item.nodes for item in diagrams),
                "static_modules": sum(item.modules for item in diagrams),
                "cut_set_nodes": sum(family.nodes for family in engine.families.values()),
                "chains": len(chains),
                "states": sum(chain.states for chain in chains),
                "lumped_states": sum(chain.size for chain in chains),
                "seconds": dict(engine.watch.seconds),
            }


def _warn_of_recovery(engine: Engine, wanted: Sequence[int]) -> None:
    if name := engine.recovering(wanted):
        engine.warn(
            f'"{name}" brings in negation, repair or a formula of time, so the results '
            "are probabilities of being failed at each time, and not by that time"
        )


def _single(bounds: Bounds, what: str, remedy: str) -> Floats:
    if bounds.status == "exact":
        return bounds.lower
    with np.errstate(invalid="ignore"):
        widest = np.argmax(np.nan_to_num(bounds.upper - bounds.lower))
    reason = {
        "nondeterministic": "depends on the order in which dependencies act, and lies",
        "bounded": "is only known to lie",
        "simulated": "is only estimated, with a confidence interval",
    }[bounds.status]
    # With all digits, since rounding could move an end inwards.
    lower, upper = (str(end.flat[widest]).removesuffix(".0") for end in bounds)
    raise NotExactError(f"{what} {reason} between {lower} and {upper}; {remedy}")
