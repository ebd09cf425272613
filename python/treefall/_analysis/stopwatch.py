"""Time spent in each stage of an analysis."""

import contextlib
import time
from collections.abc import Iterator


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._booked = 0.0

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Book the time of the block, less that of the stages inside it."""
        start, booked = time.perf_counter(), self._booked
        try:
            yield
        finally:
            own = time.perf_counter() - start - (self._booked - booked)
            self.seconds[name] = self.seconds.get(name, 0.0) + own
            self._booked += own
