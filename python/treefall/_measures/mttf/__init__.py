"""The mean time to the first failure: the integral of 1 - F(t) over all t.

It is infinite whenever the top has any chance of never occurring.
"""

import math
from typing import Any

from treefall._engine.arguments import check_choice, check_count, check_times
from treefall._engine.bounds import Bounds
from treefall._engine.engine import Engine
from treefall._errors import UsageError
from treefall._measures.measure import Chapter, Evidence, Limit, Measure, Option, flag, left_out
from treefall._measures.views import Figure, Request

METHODS = ("auto", "proceeding", "change-of-variable")
#: The method that each setting belongs to.
_OWNERS = {"first_step": "proceeding", "precision": "proceeding", "samples": "change-of-variable"}


def mean_time_to_failure(
    engine: Engine,
    method: str = "auto",
    first_step: float = 1e-10,
    precision: float = 1e-12,
    samples: int = 1_000_000,
) -> Bounds:
    from treefall._measures.mttf import solving

    check_choice("MTTF method", method, METHODS)
    if not check_times([first_step, precision]).all():
        raise UsageError("first_step and precision must be above 0")
    samples = check_count("samples", samples, 1)
    if method == "auto":
        return solving.mean_time(engine, engine.graph.top)
    return solving.by_paper_method(engine, method, first_step, precision, samples)


def _settings(engine: Engine, request: Request) -> dict[str, Any]:
    settings = {"method": request.options.get("mttf_method", "auto")}
    for name, owner in _OWNERS.items():
        if (option := f"mttf_{name}") in request.options:
            if settings["method"] != owner:
                raise UsageError(f"{flag(option)} has no effect without --mttf-method {owner}")
            settings[name] = request.options[option]
    return settings


def _compute(engine: Engine, request: Request) -> Bounds:
    return mean_time_to_failure(engine, **_settings(engine, request))


def _for_report(engine: Engine, request: Request) -> Bounds:
    from treefall._engine.refine import has_diagrams, has_slow_points

    # With recovery it needs chains, and no diagram.
    if not (request.is_pointwise or has_diagrams(engine, request.times.max())):
        raise left_out("the MTTF needs the whole decision diagram", "--mttf")
    if not request.is_pointwise and has_slow_points(engine):
        raise left_out("the MTTF needs large tables at hundreds of times", "--mttf")
    return mean_time_to_failure(engine)


def _evidence(engine: Engine, request: Request, limit: float, result: Bounds) -> Evidence:
    # The paper's methods of integration may be off by more than a verdict allows.
    if _settings(engine, request)["method"] != "auto":
        result = mean_time_to_failure(engine)
    note = "the top event may never occur, but it may also occur early; limit the unreliability"
    return Evidence(result, note=note if math.isinf(result.lower) else None)


MTTF = Measure(
    key="mttf",
    title="Mean time to failure",
    options=(
        Option("mttf", "Give the mean time to failure."),
        Option("mttf_method", "Give the MTTF by this method.", METHODS, is_technical=True),
        Option(
            "mttf_first_step", "For proceeding.  [default: 1e-10]", float, "T", is_technical=True
        ),
        Option(
            "mttf_precision", "For proceeding.  [default: 1e-12]", float, "T", is_technical=True
        ),
        Option(
            "mttf_samples",
            "For change-of-variable.  [default: 1000000]",
            int,
            "N",
            is_technical=True,
        ),
    ),
    compute=_compute,
    view=Figure(
        "mttf",
        "Mean time to failure",
        label="MTTF",
        if_infinite="The top event has a chance of never occurring.",
    ),
    limits=(
        Limit(
            "min_mttf",
            noun="MTTF",
            help="Require a mean time to failure of at least T.",
            metavar="T",
            evidence=_evidence,
        ),
    ),
    check=_settings,
    chapter=Chapter("MTTF", _for_report, "_measures/mttf/chapter.html.jinja"),
    hints=(("--mttf", "the mean time to failure"),),
)
