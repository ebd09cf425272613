"""The table of all measures, and the front door to them for Python's users."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treefall._engine.arguments import (
    check_count,
    check_number,
    check_progress,
    check_time,
    check_times,
    one_or_many,
)
from treefall._engine.bounds import Bounds
from treefall._engine.engine import Engine
from treefall._engine.options import check_options
from treefall._engine.provenance import provenance
from treefall._engine.stopwatch import Progress
from treefall._errors import NotExactError, UsageError
from treefall._measures.approximation import APPROXIMATION, Approximation, approximation
from treefall._measures.averages import AVERAGES, Averages, averages
from treefall._measures.clusters import CLUSTERS, explain
from treefall._measures.cut_sets import CUT_SETS, CutSets, Search
from treefall._measures.failure_intensity import FAILURE_INTENSITY, failure_intensity
from treefall._measures.first_failure import FIRST_FAILURE, first_failure
from treefall._measures.gates import GATES, all_gates
from treefall._measures.importance import IMPORTANCE, Importance, importance
from treefall._measures.long_run import LONG_RUN, LongRun, long_run
from treefall._measures.mttf import MTTF, mean_time_to_failure
from treefall._measures.prime_implicants import PRIME_IMPLICANTS, PrimeImplicants
from treefall._measures.properties import PROPERTIES, check_property
from treefall._measures.statistics import STATISTICS, statistics
from treefall._measures.unavailability import UNAVAILABILITY, unavailability
from treefall._measures.uncertainty import UNCERTAINTY, Uncertainty, by_name, uncertainty
from treefall._measures.unreliability import UNRELIABILITY, unreliability
from treefall._model import FaultTree
from treefall._model.distributions import Floats
from treefall._model.ranges import NON_NEGATIVE

#: In the order in which they are computed and shown.
MEASURES = [
    UNRELIABILITY,
    UNAVAILABILITY,
    AVERAGES,
    LONG_RUN,
    FIRST_FAILURE,
    FAILURE_INTENSITY,
    GATES,
    MTTF,
    CUT_SETS,
    PRIME_IMPLICANTS,
    APPROXIMATION,
    IMPORTANCE,
    UNCERTAINTY,
    PROPERTIES,
    CLUSTERS,
    STATISTICS,
]


class Analysis:
    """Queries on one fault tree. Diagrams and chains are built on first use, and then reused.

    Args:
        tree: A static or dynamic fault tree.
        method: "auto" makes Markov chains of the smallest parts that need one. As cross-checks,
            "modular" makes one of each dynamic module and "markov" one of the whole tree.
            "simulate" estimates by random runs, and takes Weibull and log-normal events anywhere.
        static: "auto" solves each static module by a decision diagram or by contracting tables,
            whichever is cheaper. "diagrams" and "tables" force one, as a cross-check.
        threads: How many threads to use; all cores by default. It changes no result.
        max_nodes: The most nodes of decision diagrams. It also scales what tables may cost.
        max_states: The most states of one Markov chain. By default both allow some seconds'
            work before "auto" turns to bounds, and else as much as fits in memory.
        without: State-space reductions to switch off, which changes no result: any of
            "absorption", "dont-care", "symmetry", "ordering", "lumping", "folding", "counting"
            and "conditioning".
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
        static: str = "auto",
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
        check_progress(progress)
        options = check_options(
            method=method,
            static=static,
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
        return self._engine.all_warnings

    def unreliability(self, times: ArrayLike | None = None) -> Floats:
        """Return the probability that the top event has occurred by each time.

        With repair or negation this is the `unavailability`; see also `first_failure`.

        Args:
            times: Mission times, in the unit that the failure rates are given per.
                The result has the same shape. They may be left out if nothing depends on the time.

        Raises:
            UsageError: If a time is negative or not finite.
            NotExactError: If there is no single value; `unreliability_bounds` gives the range.
            ModelError: If a dynamic module has an event that neither a Markov chain nor
                conditioning can describe.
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
        names = all_gates(self.tree) if gates is None else list(dict.fromkeys(one_or_many(gates)))
        with self._engine.query():
            wanted = list(map(self._engine.number, names))
            found = unreliability(self._engine, wanted, self._times(times, wanted))
        return dict(zip(names, found, strict=True))

    def unavailability(self, times: ArrayLike | None = None) -> Bounds:
        """Return the probability that the top event holds at each time."""
        with self._engine.query():
            return unavailability(self._engine, self._times(times, [self._engine.graph.top]))

    def first_failure(self, times: ArrayLike | None = None) -> Bounds:
        """Return the probability that the top event has held at some time up to each.

        Where no Markov chain fits, it is "bounded" by the highest unavailability and by the
        expected failures.
        """
        with self._engine.query():
            return first_failure(self._engine, self._times(times, [self._engine.graph.top]))

    def failure_intensity(self, times: ArrayLike | None = None) -> Bounds:
        """Return the rate at which the top event goes from up to down, just before each time."""
        with self._engine.query():
            return failure_intensity(self._engine, self._times(times, [self._engine.graph.top]))

    def averages(
        self, time: float, *, flight: float | None = None, importance: bool = False
    ) -> Averages:
        """Return PFDavg, PFH and their kin, for the mission from 0 to `time`.

        Args:
            flight: The length of a flight, for the probability per flight hour.
            importance: Whether to add each event's share of the failures.
        """
        time = check_number("time", time, NON_NEGATIVE)
        flight = None if flight is None else check_number("flight", flight, NON_NEGATIVE)
        with self._engine.query():
            return averages(self._engine, time, flight, importance=importance)

    def long_run(self, *, importance: bool = False) -> LongRun:
        """Return the steady unavailability, frequency and mean times; see `averages`."""
        with self._engine.query():
            return long_run(self._engine, importance=importance)

    def mttf(self, method: str = "auto", **settings: float) -> float:
        """Return the mean time to failure, which is infinite if the top event may never occur.

        The arguments are those of `mttf_bounds`.

        Raises:
            NotExactError: If there is no single value; `mttf_bounds` gives the range.
            ModelError: If it is not defined, as with enablers or a formula of time.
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
        with self._engine.query():
            return mean_time_to_failure(self._engine, method, first_step, precision, samples)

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
        """
        return CutSets(Search(self._engine, max_order, min_probability, time))

    def prime_implicants(
        self,
        max_order: int | None = None,
        *,
        min_probability: float | None = None,
        time: float | None = None,
    ) -> PrimeImplicants:
        """Return the prime implicants, which keep negated events. See `cut_sets`."""
        return PrimeImplicants(Search(self._engine, max_order, min_probability, time, primes=True))

    def approximation(
        self,
        method: str,
        time: float | None = None,
        *,
        max_order: int | None = None,
        min_probability: float | None = None,
    ) -> Approximation:
        """Return the "rare-event", "mcub" or "saphire" value of the filtered cut sets."""
        with self._engine.query():
            return approximation(self._engine, method, self._time(time), max_order, min_probability)

    def uncertainty(
        self,
        time: float | None = None,
        *,
        trials: int | None = None,
        distributions: Mapping[str, Any] | None = None,
        measures: Collection[str] = (),
    ) -> Uncertainty:
        """Return the distribution of the top's probability, when the model's deviates are drawn.

        Args:
            distributions: For parameters and for fields such as "Pump:rate": frozen scipy.stats
                distributions, or texts such as "lognormal(1e-4, 3)".
            measures: Any of "averages", "long_run", "first_failure", "failure_intensity" and
                "mttf", whose figures are sampled too.
        """
        count = None if trials is None else check_count("trials", trials, 0)
        with self._engine.query():
            given = by_name(distributions)
            return uncertainty(self._engine, self._time(time), count, given, one_or_many(measures))

    def importance(
        self, times: ArrayLike | None = None, *, cut_set_share: bool = False
    ) -> Importance:
        """Return the importance of every basic event at each time.

        Args:
            cut_set_share: Whether to add the measure that needs the minimal cut sets.

        Raises:
            NotExactError: If the order in which dependencies act changes the result.
        """
        with self._engine.query():
            checked = self._times(times, [self._engine.graph.top]).ravel()
            return importance(self._engine, checked, cut_set_share=cut_set_share)

    def check(self, text: str) -> float:
        """Return the value of a property, such as `P=? [F<=100 "Pump_failed" & "Valve_failed"]`.

        Raises:
            NotExactError: If there is no single value; `check_bounds` gives the range.
        """
        remedy = "ask for its min or max, as in Pmax=?, or call check_bounds(text)"
        return float(_single(self.check_bounds(text), "the property", remedy))

    def check_bounds(self, text: str) -> Bounds:
        """Return the least and the greatest value of a property; see `check`."""
        with self._engine.query():
            return check_property(self._engine, text)

    def explain(self) -> list[dict[str, Any]]:
        """Return how the tree is split: a dict for each dynamic cluster, largest first.

        The keys are `outputs` and `events`, by name; `states`, `lumped_states` and
        `has_choices`, which add up the pieces of a conditioned cluster, and are None where
        chains are missing; and `ties`. A tie is a shared `element` with its `role`, its number
        of `links`, and the events that the largest cluster would have without it
        (`events_without`).
        """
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
        with self._engine.query():
            return statistics(self._engine)

    def _time(self, time: float | None) -> float:
        return (
            float(self._times(None, [self._engine.graph.top])) if time is None else check_time(time)
        )

    def _times(self, times: ArrayLike | None, wanted: Sequence[int]) -> Floats:
        return self._engine.time_zero("this query", wanted) if times is None else check_times(times)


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
