"""The long run: the limits of the averages as the mission grows."""

from treefall._engine.engine import Engine
from treefall._errors import UsageError
from treefall._measures.figures import Figures
from treefall._measures.long_run.result import LongRun
from treefall._measures.measure import Chapter, Measure, Option

__all__ = ["LONG_RUN", "LongRun", "long_run"]


def long_run(engine: Engine, *, importance: bool = False) -> LongRun:
    from treefall._measures.long_run import solving

    if engine.options.method == "simulate":
        raise UsageError('the long run cannot be simulated; use the method "auto"')
    return solving.long_run(engine, importance=importance)


LONG_RUN = Measure(
    key="long_run",
    title="Long run",
    options=(Option("long_run", "Give the steady unavailability, frequency and mean times."),),
    compute=lambda engine, request: long_run(engine, importance="importance" in request.options),
    view=Figures(
        'Long run of "{top}"',
        {
            "unavailability": "Unavailability",
            "frequency": "Failure frequency",
            "mean_up_time": "Mean up time (MUT)",
            "mean_down_time": "Mean down time (MDT)",
            "time_between_failures": "Time between failures (MTBF)",
        },
        prefix="long_run_",
    ),
    chapter=Chapter(if_maintained=True),
    claims_times=True,
    borrows=("importance",),
)
