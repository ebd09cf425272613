"""The averages, by integration, by the renewal formulas or by simulation."""

import math

import numpy as np

from treefall._engine.bounds import Bounds, between, exactly, quotient
from treefall._engine.engine import Engine
from treefall._engine.evaluator import Evaluator
from treefall._engine.repair.counting import countable_timeline, shares_by_name
from treefall._engine.repair.gaps import Curve
from treefall._engine.repair.renewal import Renewal, renewal
from treefall._engine.repair.simulation import Runs
from treefall._engine.repair.timeline import Timeline
from treefall._engine.repair.totals import Totals, enclosed, require_countable
from treefall._errors import ModelError, NotExactError, ResourceLimitError, quoted
from treefall._measures.averages.result import Averages
from treefall._model.distributions import Floats

MAX_FLIGHTS = 1 << 22


def averages(engine: Engine, time: float, flight: float | None, *, importance: bool) -> Averages:
    landings = None if flight is None else _landings(time, flight)
    if engine.options.method == "simulate":
        found = _simulated(engine, time)
    elif shortcut := renewal(engine):
        found = _renewed(shortcut, time, landings)
    else:
        found = _integrated(engine, time, landings)
    if found.absence:
        engine.warn(f"some averages are not given: {found.absence}")
    if importance and found.expected_failures:
        found = found._replace(barlow_proschan=shares_by_name(engine, time))
    for bounds, what in ((found.mean_unavailability, "PFDavg"), (found.mean_intensity, "PFH")):
        if bounds:
            engine.check_gap(bounds, what)
    return found


def _landings(time: float, flight: float) -> Floats:
    count = math.floor(time / flight * (1 + 1e-15))
    if count > MAX_FLIGHTS:
        raise ResourceLimitError(f"there are more than {MAX_FLIGHTS:,} flights; ask for fewer")
    return flight * np.arange(1.0, count + 1)


def _of(
    time: float, time_down: Bounds | None, peak: Bounds | None, count: Bounds | None
) -> Averages:
    mean = time_down and quotient(time_down, time)
    return Averages(time, mean, peak, count, count and quotient(count, time))


def _per_hour(at_landings: Bounds, landings: Floats) -> Bounds:
    lower, upper = (end.mean() / landings[0] for end in at_landings)
    return between(lower, upper, "bounded")


def _integrated(engine: Engine, time: float, landings: Floats | None) -> Averages:
    counted, absence, count = None, None, None
    try:
        counted = countable_timeline(engine, engine.graph.top)
    except (ModelError, NotExactError, ResourceLimitError) as error:
        absence = str(error)

    def compute(evaluator: Evaluator, worst: bool) -> list[Bounds]:
        nonlocal count
        timeline = counted or Timeline(engine, evaluator, worst=worst)
        if names := timeline.formulas():
            engine.warn(
                f"the formula of {quoted(names)} is only sampled, so the averages could miss "
                "a very narrow peak in it"
            )
        totals = Totals(timeline, 0, time, counts=counted is not None)
        count = totals.failures() if counted else None
        # At a test that takes a component down, the value at the very end is that after it.
        at_end = evaluator.probabilities(np.array([time]), worst=worst)[0, 0]
        found = [totals.time_down(), exactly(max(totals.highest(), at_end))]
        if landings is not None:
            found.append(_per_hour(exactly(timeline.unavailability(landings)), landings))
        return found

    time_down, peak, *flights = enclosed(engine, time, compute)
    found = _of(time, time_down, peak, count)
    return found._replace(per_flight_hour=next(iter(flights), None), absence=absence)


def _renewed(shortcut: Renewal, time: float, landings: Floats | None) -> Averages:
    gaps = shortcut.gaps

    def compute(curve: Curve) -> list[Bounds]:
        found = [method(curve, time) for method in (gaps.time_down, gaps.highest, gaps.failures)]
        return found + ([] if landings is None else [_per_hour(gaps.at(curve, landings), landings)])

    time_down, peak, count, *flights = shortcut.figures(compute)
    return _of(time, time_down, peak, count)._replace(per_flight_hour=next(iter(flights), None))


def _simulated(engine: Engine, time: float) -> Averages:
    engine.require_values([engine.graph.top])
    time_down, count = Runs(engine, engine.graph.top).totals(time)
    absence = "a simulation gives only the mean unavailability and the failures"
    try:
        require_countable(engine, engine.graph.top)
    except ModelError as error:
        count, absence = None, f"{absence}, and {error}"
    if time_down is None and count is None:
        raise ResourceLimitError(
            'too few runs have failed for averages; raise --max-runs, or use the method "auto"'
        )
    return _of(time, time_down, None, count)._replace(absence=f"{absence}, if enough runs fail")
