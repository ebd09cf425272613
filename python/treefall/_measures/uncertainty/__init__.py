"""Uncertainty: the distribution of results when the data are drawn from distributions."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from treefall._display.text import printable, table
from treefall._engine.arguments import check_choice
from treefall._engine.engine import Engine
from treefall._errors import UsageError
from treefall._measures import schemas
from treefall._measures.measure import Measure, Option, the_top
from treefall._measures.uncertainty.result import LEVELS, Uncertainty
from treefall._measures.views import Request, Row, View, strict
from treefall._measures.wording import figure

__all__ = ["UNCERTAINTY", "Uncertainty", "UncertaintyView", "by_name", "uncertainty"]

#: The measures whose figures can be sampled beside the probability.
_OTHERS = ("averages", "long_run", "first_failure", "failure_intensity", "mttf")
_COLUMNS = ("point", "mean", "mean from", "mean to", "sd", "5%", "median", "95%", "error factor")
_MOST_SHARES = 10


def uncertainty(
    engine: Engine,
    time: float,
    trials: int | None,
    distributions: Mapping[str, Any],
    measures: Collection[str],
) -> Uncertainty:
    from treefall._measures.uncertainty import solving

    for name in measures:
        check_choice("measure", name, _OTHERS)
    return solving.uncertainty(engine, time, trials, distributions, measures)


def by_name(given: Mapping[str, Any] | Sequence[str] | None) -> dict[str, Any]:
    """Take distributions by name, or texts of the form NAME=LAW."""
    if given is None or isinstance(given, Mapping):
        return dict(given or {})
    found = {}
    for text in [given] if isinstance(given, str) else given:
        name, _, law = str(text).rpartition("=")
        if not name.strip() or name.strip() in found:
            raise UsageError(
                f'"{text}" is not NAME=LAW for a new name, as "Pump:rate=gamma(2,1e-4)"'
            )
        found[name.strip()] = law
    return found


def _compute(engine: Engine, request: Request) -> Uncertainty:
    options = request.options
    measures = [name for name in _OTHERS if name in options]
    distributions = by_name(options.get("distribution"))
    return uncertainty(
        engine, request.latest or 0.0, options.get("trials"), distributions, measures
    )


def numbers(result: Uncertainty) -> list[float]:
    first = (result.point, result.mean, *result.mean_interval, result.sd)
    return [*first, *result.quantiles.values(), result.error_factor]


_NUMBER = {"anyOf": [{"type": ["number", "null"]}, {"const": "inf"}]}
_SUMMARY = schemas.record(
    {"shares": schemas.about("Of the variance, by itself.", schemas.by_name(schemas.NUMBER))},
    **dict.fromkeys(("point", "mean", "sd", "error_factor"), _NUMBER),
    mean_interval=schemas.list_of(_NUMBER, 2),
    quantiles=schemas.record(**dict.fromkeys(map(str, LEVELS), _NUMBER)),
    trials=schemas.COUNT,
    seed=schemas.COUNT,
    clipped=schemas.PROBABILITY,
)


class UncertaintyView(View):
    schema = _SUMMARY | {
        "properties": _SUMMARY["properties"] | {"others": schemas.by_name(_SUMMARY)}
    }

    def __init__(self, noun: str) -> None:
        self._noun = noun

    def json(self, result: Uncertainty, request: Request) -> Any:
        point, mean, low, high, sd, *levels, factor = strict(np.array(numbers(result)))
        found = {"point": point, "mean": mean, "mean_interval": [low, high], "sd": sd}
        found |= {"quantiles": dict(zip(map(str, LEVELS), levels, strict=True))}
        found |= {"error_factor": factor, "trials": result.trials, "seed": result.seed}
        others = {name: self.json(own, request) for name, own in result.others.items()}
        more = {"shares": dict(result.shares), "others": others}
        return found | {"clipped": result.clipped} | {key: x for key, x in more.items() if x}

    def _all(self, result: Uncertainty) -> dict[str, Uncertainty]:
        return {self._noun: result, **result.others}

    def rows(self, result: Uncertainty, request: Request) -> Iterator[Row]:
        yield "uncertainty", *(name.replace(" ", "_") for name in _COLUMNS), "trials"
        for name, own in self._all(result).items():
            yield name, *strict(np.array(numbers(own))), own.trials
        if result.shares:
            yield from [(), ("parameter", "share"), *result.shares.items()]

    def text(self, result: Uncertainty, request: Request) -> Iterator[str]:
        yield f"Uncertainty, from {result.trials:,} trials with the seed {result.seed}"
        found = self._all(result)
        rows = [[name, *(figure(x, ".4g") for x in numbers(own))] for name, own in found.items()]
        yield table(["", *_COLUMNS], rows, text_columns=1)
        if shares := list(result.shares.items())[:_MOST_SHARES]:
            which = f"the first {_MOST_SHARES} of " * (len(result.shares) > _MOST_SHARES)
            yield f"Estimated shares of the variance, for {which}{len(result.shares):,} drawn"
            rows = [[printable(name), f"{share:.1%}"] for name, share in shares]
            yield table(["parameter", "share"], rows, text_columns=1)

    def cells(self, result: Uncertainty | None, position: int) -> dict[str, object]:
        values = numbers(result) if result else [np.nan] * len(_COLUMNS)
        names = (f"uncertainty_{name.replace(' ', '_')}" for name in _COLUMNS)
        return dict(zip(names, values, strict=True))

    def summary(self, result: Uncertainty | None, request: Request) -> dict[str, str]:
        return {"mean of the trials": figure(result.mean, ".4g") if result else "-"}


UNCERTAINTY = Measure(
    key="uncertainty",
    title="Uncertainty",
    options=(
        Option("uncertainty", "Give the distribution of the results at the latest time."),
        Option("trials", "From so many trials.  [default: 10000; 1000 one by one]", int, "N", 2),
        Option(
            "distribution",
            'Draw a parameter or a field, as "Pump:rate=lognormal(1e-4,3)". Can be repeated.',
            str,
            "NAME=LAW",
            repeats=True,
        ),
    ),
    compute=_compute,
    view=UncertaintyView("probability"),
    timed_nodes=the_top,
    chapter=None,
)
