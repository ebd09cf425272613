"""Worker processes that fail one at a time."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from typing import Any, Self, TypeVar

_Result = TypeVar("_Result")


class Processes(Executor):
    """A pool for each worker, since a dead worker breaks its whole pool.

    It takes no more calls at once than it has workers, and kills them on shutdown.
    """

    def __init__(
        self,
        workers: int,
        context: Any = None,
        initializer: Callable[..., object] | None = None,
        arguments: tuple[object, ...] = (),
    ) -> None:
        self.workers = workers
        self._context = context or multiprocessing.get_context("spawn")
        self._setup = (initializer, arguments)
        #: Each pool, with its latest call.
        self._pools: dict[ProcessPoolExecutor, Future[Any]] = {}

    @classmethod
    def like(cls, pool: Any) -> Self:
        """Start workers as a `ProcessPoolExecutor` did, which has no public way to say how."""
        return cls(pool._max_workers, pool._mp_context, pool._initializer, pool._initargs)

    def submit(self, fn: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        for pool in [pool for pool, latest in self._pools.items() if latest.done()]:
            try:
                self._pools[pool] = pool.submit(fn, *args, **kwargs)
                return self._pools[pool]
            except BrokenExecutor:
                del self._pools[pool]
                pool.shutdown()
        pool = ProcessPoolExecutor(1, self._context, _start, self._setup)
        self._pools[pool] = pool.submit(fn, *args, **kwargs)
        return self._pools[pool]

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        while self._pools:
            pool, latest = self._pools.popitem()
            if not latest.done():
                for process in list(pool._processes.values()):
                    process.kill()
            pool.shutdown(wait)


def _start(initializer: Callable[..., object] | None, arguments: tuple[object, ...]) -> None:
    # Ctrl-C reaches the whole group of processes, and is the caller's to answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if initializer is not None:
        initializer(*arguments)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
