"""The front door for all queries on one tree."""

import contextlib
import threading
from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import ArrayLike

from treefall import _core
from treefall._analysis.chains import Chains
from treefall._analysis.evaluator import Evaluator
from treefall._analysis.options import check_options, check_times
from treefall._analysis.plan import Planner
from treefall._analysis.results import Bounds
from treefall._decomposition.graph import Graph
from treefall._errors import ModelError, NotExactError, ResourceLimitError, UsageError
from treefall._model import FaultTree
from treefall._model.distributions import Floats


class Analysis:
    """Queries on one fault tree. Diagrams and chains are built on first use, and then reused.

    Args:
        tree: A static or dynamic fault tree.
        method: "auto" makes Markov chains of the smallest parts that need one. As cross-checks,
            "modular" makes one of each dynamic module and "markov" one of the whole tree.
        threads: How many threads to use; all cores by default. It changes no result.
        max_nodes: The most nodes of decision diagrams; by default what memory allows.
        max_states: The most states of one Markov chain; by default what memory allows.
        without: State-space reductions to switch off, which changes no result: any of
            "absorption", "dont-care", "symmetry", "ordering" and "lumping".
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
    ) -> None:
        if not isinstance(tree, FaultTree):
            raise UsageError("Analysis() takes a FaultTree; read one with treefall.load(path)")
        self._tree = tree
        self._options = check_options(method, threads, max_nodes, max_states, without)
        self._graph = Graph(tree)
        self._planner = Planner(self._graph, self._options)
        self._chains = Chains(tree, self._graph, self._options)
        self._evaluator: Evaluator | None = None
        self._lock = threading.RLock()

    @property
    def tree(self) -> FaultTree:
        """The tree under analysis."""
        return self._tree

    def unreliability(self, times: ArrayLike) -> Floats:
        """Return the probability that the top event has occurred by each time.

        Args:
            times: Mission times, in the unit that the failure rates are given per.
                The result has the same shape.

        Raises:
            UsageError: If a time is negative or not finite.
            NotExactError: If there is no single value; `unreliability_bounds` gives the range.
            ModelError: If a dynamic module has an event that no Markov chain can describe.
            ResourceLimitError: If a module outgrows the node or state limit.
        """
        bounds = self.unreliability_bounds(times)
        if bounds.status != "exact":
            widest = np.argmax(bounds.upper - bounds.lower)
            raise NotExactError(
                "the unreliability depends on the order in which dependencies act, and lies "
                f"between {bounds.lower.flat[widest]:.9g} and {bounds.upper.flat[widest]:.9g} at "
                f"time {check_times(times).flat[widest]:g}; call unreliability_bounds(times)"
            )
        return bounds.lower

    def unreliability_bounds(self, times: ArrayLike) -> Bounds:
        """Return the least and the greatest unreliability at each time; see `unreliability`."""
        checked = check_times(times)
        with self._query():
            evaluator = self._top_evaluator()
            lower = upper = evaluator.probabilities(checked.ravel())
            if evaluator.has_choices:
                if self._tree._can_recover:
                    raise ModelError(
                        "the tree has both negation or repair and dependencies whose order "
                        "matters, for which no range is known; remove one of the two"
                    )
                upper = evaluator.probabilities(checked.ravel(), maximum=True)
        shape = checked.shape
        return Bounds._of(lower.reshape(shape), upper.reshape(shape), "nondeterministic")

    def _top_evaluator(self) -> Evaluator:
        if self._evaluator is None:
            parts = self._planner.solve(self._chains)
            self._evaluator = Evaluator(self._graph, self._planner.observed, parts, self._options)
        return self._evaluator

    @contextlib.contextmanager
    def _query(self) -> Iterator[None]:
        """Let one thread at a time at the caches, and give every failure one of our types."""
        with self._lock:
            try:
                yield
            except (MemoryError, _core.LimitError):
                message = f'the analysis of "{self._tree.top}" ran out of memory'
                raise ResourceLimitError(f"{message}; use a larger machine") from None
            except OverflowError as error:
                raise ModelError(f"{error}; choose a more moderate unit of time") from None
