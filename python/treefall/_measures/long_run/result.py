"""What `Analysis.long_run` returns."""

from typing import NamedTuple

from treefall._engine.bounds import Bounds


class LongRun(NamedTuple):
    """The limits of the averages. One that does not apply is None.

    Attributes:
        unavailability: U, the share of the time that the top is down.
        frequency: W, its failures per unit of time.
        mean_up_time: (1 - U) / W, which is not the MTTF.
        mean_down_time: U / W.
        time_between_failures: 1 / W.
        barlow_proschan: Each event's share of W.
    """

    unavailability: Bounds
    frequency: Bounds | None
    mean_up_time: Bounds | None = None
    mean_down_time: Bounds | None = None
    time_between_failures: Bounds | None = None
    barlow_proschan: dict[str, float] | None = None
