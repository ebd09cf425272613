"""The stages of an analysis: timed, logged and announced to the progress callback."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator

#: Takes the name of a stage, and the share of its time points that are done if that is known.
Progress = Callable[[str, float | None], object]


LOG = logging.getLogger("treefall")


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self.progress: Progress | None = None
        self._booked = 0.0

    @contextlib.contextmanager
    def stage(self, name: str, done: float | None = None) -> Iterator[None]:
        """Book the time of the block, less that of the stages inside it."""
        if self.progress is not None:
            self.progress(name, done)
        start, booked = time.perf_counter(), self._booked
        try:
            yield
        finally:
            own = time.perf_counter() - start - (self._booked - booked)
            self.seconds[name] = self.seconds.get(name, 0.0) + own
            self._booked += own
            LOG.debug("%s took %.3f s", name, own)
