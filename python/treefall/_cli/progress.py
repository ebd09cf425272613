"""A line on the terminal that shows long work to be alive."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator

from treefall._cli.terminal import is_terminal
from treefall._display.text import printable
from treefall._engine.stopwatch import Progress

#: In seconds: quick work shows nothing.
DELAY, INTERVAL = 1.0, 0.2


@contextlib.contextmanager
def display(stage: str = "working", since: float | None = None) -> Iterator[Progress | None]:
    """Yield a callback `show(stage, done)`, or None if standard error is no terminal.

    Print nothing inside the block. The line is gone when it ends. Blocks that are parts of one
    job pass its `time.monotonic()` as `since`, so that many short ones count as long work.
    """
    if not is_terminal(sys.stderr):
        yield None
        return
    line = _Line(stage, time.monotonic() if since is None else since)
    line.start()
    try:
        yield line.show
    finally:
        line.is_over.set()
        line.join()


class _Line(threading.Thread):
    """Draws from a thread of its own, because one call into the core can last minutes."""

    def __init__(self, stage: str, since: float) -> None:
        super().__init__(daemon=True)
        self._since = since
        self.is_over = threading.Event()
        self._state: tuple[str, float | None] = (stage, None)

    def show(self, stage: str, done: float | None) -> None:
        self._state = (stage, done)

    def run(self) -> None:
        if self.is_over.wait(max(0.0, self._since + DELAY - time.monotonic())):
            return
        from tqdm import tqdm

        # tqdm would leave a thread and a lock between processes behind.
        tqdm.monitor_interval = 0
        tqdm.set_lock(threading.RLock())
        # A terminal that reports a size of 0, as in some containers, would get no line.
        width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        with tqdm(total=1, leave=False, bar_format="{desc}", ncols=width - 1, nrows=24) as bar:
            while not self.is_over.is_set():
                stage, done = self._state
                elapsed = tqdm.format_interval(time.monotonic() - self._since)
                bar.bar_format = "{desc} {percentage:3.0f}%|{bar}|" if done else "{desc}"
                bar.n = done or 0
                bar.set_description_str(f"[{elapsed}] {printable(stage)}")
                self.is_over.wait(INTERVAL)
