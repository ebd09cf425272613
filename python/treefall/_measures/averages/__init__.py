"""The figures of a safety case over a mission: PFDavg, PFH and their kin, and the SIL."""

from collections.abc import Sequence
from typing import Any

from treefall._engine.bounds import Bounds
from treefall._engine.engine import Engine
from treefall._errors import ModelError, UsageError
from treefall._measures.averages.result import Averages
from treefall._measures.figures import Figures
from treefall._measures.measure import Chapter, Evidence, Level, Limit, Measure, Option
from treefall._measures.views import Request
from treefall._model.ranges import UNIT, Range

__all__ = ["AVERAGES", "Averages", "averages"]

#: For each demand mode: the figure, its name in IEC 61508, and the edge that SIL 1 lies below.
_DEMANDS = {"low": ("mean_unavailability", "PFDavg", -1), "high": ("mean_intensity", "PFH", -5)}
_ONLY_NUMBERS = (
    "only the numerical target was checked, with times as hours; a SIL also has demands on "
    "architecture and process"
)


def averages(
    engine: Engine, time: float, flight: float | None = None, *, importance: bool = False
) -> Averages:
    from treefall._measures.averages import solving

    if not time > 0:
        raise UsageError("averages need a time above 0; give one with --time T (time=)")
    if flight is not None and not 0 < flight <= time:
        raise UsageError(f"a flight must take longer than 0, and no longer than the time {time:g}")
    return solving.averages(engine, time, flight, importance=importance)


def _compute(engine: Engine, request: Request) -> Averages:
    flight, importance = request.options.get("flight"), "importance" in request.options
    return averages(engine, request.latest or 0.0, flight, importance=importance)


def _figure(result: Averages, key: str) -> Bounds:
    if (bounds := getattr(result, key)) is None:
        raise ModelError(f"there is no {key.replace('_', ' ')} to judge: {result.absence}")
    return bounds  # type: ignore[no-any-return]


def _sil_evidence(engine: Engine, request: Request, level: float, result: Averages) -> Evidence:
    return Evidence(_figure(result, _DEMANDS[request.options["demand"]][0]), note=_ONLY_NUMBERS)


def _sil_edge(level: float, demand: Any) -> tuple[float, str]:
    _, name, exponent = _DEMANDS[demand]
    edge = float(f"1e{exponent + 1 - int(level)}")
    return edge, f"SIL {int(level)} at {demand} demand, a {name} below {edge:g}"


def _levels(result: Averages) -> Sequence[Level]:
    bands = [Level(f"SIL {n}", _sil_edge(n, "low")[0], is_edge=True) for n in range(1, 5)]
    mean = result.mean_unavailability
    return [*bands, *([Level("mean", float(mean.upper))] if mean else [])]


AVERAGES = Measure(
    key="averages",
    title="Averages over the mission",
    options=(
        Option("averages", "Give PFDavg, PFH and the like, from 0 to the latest time."),
        Option("flight", "Add the probability per flight hour, for flights so long.", float, "H"),
    ),
    compute=_compute,
    view=Figures(
        'Averages of "{top}" from 0 to {time:.10g}',
        {
            "mean_unavailability": "Mean unavailability (PFDavg)",
            "max_unavailability": "Highest unavailability",
            "expected_failures": "Expected failures",
            "mean_intensity": "Mean failure intensity (PFH)",
            "per_flight_hour": "Probability per flight hour",
        },
        per_flight_hour="flight",
    ),
    limits=(
        Limit(
            "max_pfd",
            noun="PFDavg",
            help="Require a mean unavailability of at most P, up to the latest time.",
            metavar="P",
            allowed=UNIT,
            evidence=lambda _e, _r, _l, result: Evidence(_figure(result, "mean_unavailability")),
        ),
        Limit(
            "max_pfh",
            noun="PFH",
            help="Require a mean failure intensity of at most F, likewise.",
            metavar="F",
            evidence=lambda _e, _r, _l, result: Evidence(_figure(result, "mean_intensity")),
        ),
        Limit(
            "sil",
            noun="SIL",
            help="Require the numerical target of SIL N, likewise. Times are then hours.",
            metavar="N",
            allowed=Range("1, 2, 3 or 4", lambda level: level in (1, 2, 3, 4), int),
            evidence=_sil_evidence,
            qualifier=Option("demand", "Judge --sil by PFDavg or by PFH.", tuple(_DEMANDS)),
            edge=_sil_edge,
        ),
    ),
    chapter=Chapter(
        "Averages",
        if_maintained=True,
        headlines=("mean_unavailability", "mean_intensity"),
        levels=_levels,
    ),
    hints=(("--time 8760 --averages", "PFDavg and PFH of a repaired or tested system"),),
    claims_times=True,
)
