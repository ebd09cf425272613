"""What `Analysis.averages` returns."""

from typing import NamedTuple

from treefall._engine.bounds import Bounds


class Averages(NamedTuple):
    """Figures over the mission from 0 to `time`. One that does not apply is None.

    Attributes:
        mean_unavailability: PFDavg.
        max_unavailability: The supremum, with both sides of each jump.
        expected_failures: The passages from up to down. Being down at 0 is none.
        mean_intensity: Those per unit of time: PFH.
        per_flight_hour: The mean unavailability at the ends of flights, divided by their length.
        barlow_proschan: Each event's share of the expected failures.
        absence: Why failures could not be counted.
    """

    time: float
    mean_unavailability: Bounds | None
    max_unavailability: Bounds | None
    expected_failures: Bounds | None
    mean_intensity: Bounds | None
    per_flight_hour: Bounds | None = None
    barlow_proschan: dict[str, float] | None = None
    absence: str | None = None
