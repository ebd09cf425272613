"""What the commands, the report and studies ask of a tree, in terms of the table of measures."""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treefall._analysis.analysis import MEASURES
from treefall._engine.arguments import check_choice, check_count, check_number, check_times
from treefall._engine.engine import Engine
from treefall._errors import UsageError
from treefall._measures.measure import Measure, Option, flag
from treefall._measures.views import Request
from treefall._model.ranges import NON_NEGATIVE
from treefall._model.tree import details
from treefall._requirements import Requirement, Verdict, check_limit


class Query:
    """Times, options and limits, checked. It holds plain values only, so that it pickles.

    Args:
        given: Values by name. Those that belong to a measure are taken out of it.
        is_study: Whether to take only the options that studies have.
    """

    def __init__(self, times: ArrayLike, given: dict[str, Any], *, is_study: bool = False) -> None:
        self.times = check_times(times).ravel()
        self.options: dict[str, Any] = {}
        self.limits: dict[str, float] = {}
        #: Whether the model has only values from cut sets.
        self._lacks_exact = False
        for measure in MEASURES:
            for option in measure.options:
                if option.in_studies or not is_study:
                    self._take(option, given.pop(option.name, None))
            for limit in measure.limits:
                if (value := given.pop(limit.name, None)) is not None:
                    check_limit(limit, value)
                    self.limits[limit.name] = value
                if extra := limit.qualifier:
                    self._take(extra, given.pop(extra.name, None))
                    if (value is None) == (extra.name in self.options):
                        raise UsageError(f"{flag(limit.name)} and {extra.flag} need each other")

    def _take(self, option: Option, value: Any) -> None:
        if value is None or ((option.kind is bool or option.repeats) and not value):
            return
        if isinstance(option.kind, tuple):
            check_choice(option.name, value, option.kind)
        elif option.kind is int:
            check_count(option.name, value, 0, option.least)
        elif option.kind is float:
            check_number(option.name, value, NON_NEGATIVE)
        self.options[option.name] = True if option.kind is bool else value

    @property
    def requirements(self) -> list[Requirement]:
        return [
            Requirement(
                measure,
                limit,
                self.limits[limit.name],
                limit.qualifier and self.options[limit.qualifier.name],
            )
            for measure in MEASURES
            for limit in measure.limits
            if limit.name in self.limits
        ]

    @property
    def measures(self) -> list[Measure]:
        """Those that are asked for: by an option, by a requirement, or by giving times."""
        asked = [measure for measure in MEASURES if self._asked_by(measure)]
        lent = {flag(name) for measure in asked for name in measure.shares}
        lent |= {flag(name) for m in asked for name in m.borrows if not self.times.size}
        keys = {measure.key for measure in asked if not lent.issuperset(self._asked_by(measure))}
        is_free = self.times.size and not any(measure.claims_times for measure in asked)
        is_free = is_free and not (self._lacks_exact and keys)
        return [m for m in MEASURES if m.key in keys or (is_free and not m.options)]

    def _asked_by(self, measure: Measure) -> list[str]:
        flags = [option.flag for option in measure.options if option.name in self.options]
        limits = [limit for limit in measure.limits if limit.name in self.limits]
        return flags + [flag(limit.name) for limit in limits if limit.needs_result]

    def request(self, engine: Engine) -> Request:
        return Request(self.times, self.options, engine.tree.top, engine.is_pointwise)

    def at(self, times: ArrayLike) -> "Query":
        return Query(times, self.options | self.limits)

    def with_a_time(self, engine: Engine) -> "Query":
        """Return the query for this tree: at time 0, if it needs a time and any will do."""
        query = copy.copy(self._with_a_time(engine))
        query._lacks_exact = bool(details(engine.tree).extras.exchanges)  # noqa: SLF001
        return query

    def _with_a_time(self, engine: Engine) -> "Query":
        for measure in [] if self.times.size else self.measures:
            if measure.timed_nodes:
                nodes = [engine.graph.top, *measure.timed_nodes(engine, self.request(engine))]
                engine.time_zero(self._asked_by(measure)[0], nodes)
        needs_one = any(measure.timed_nodes for measure in self.measures)
        return self.at(np.zeros(1)) if needs_one and not self.times.size else self


class Answers:
    """The results of a query on one tree. If a measure fails, those before it are kept."""

    def __init__(self, query: Query, engine: Engine) -> None:
        self.query, self.engine = query, engine
        self.request = query.request(engine)
        #: By the key of the measure.
        self.results: dict[str, Any] = {}
        #: One for each of the query's requirements.
        self.verdicts: list[Verdict] = []

    def compute(self) -> None:
        engine, request, measures = self.engine, self.request, self.query.measures
        with engine.query():
            for measure in measures:
                if measure.check:
                    measure.check(engine, request)
            self._compute([measure for measure in measures if not measure.is_diagnostic])
            for requirement in self.query.requirements:
                result = requirement.measure and self.results.get(requirement.measure.key)
                self.verdicts.append(requirement.judge(engine, request, result))
            self._compute([measure for measure in measures if measure.is_diagnostic])

    def _compute(self, measures: list[Measure]) -> None:
        for measure in measures:
            self.results[measure.key] = measure.compute(self.engine, self.request)
