"""Worker processes that fail one at a time, whereas a dead worker breaks a whole standard pool."""

import contextlib
import functools
import multiprocessing
import os
import pickle
import queue
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_Call = tuple[Future[Any], Callable[[], Any]]

#: The file descriptors that a worker takes from its parent, and those that are left to the rest.
_DESCRIPTORS_EACH, _DESCRIPTORS_KEPT = 3, 16


class Processes(Executor):
    """Each worker is a thread here that hands calls to its process. Shutdown kills them.

    There are fewer `workers` than asked for if the limit on open files allows no more.
    """

    def __init__(self, workers: int, start_method: str | None = "spawn") -> None:
        self.workers = min(workers, _most_workers() or workers)
        self._context: Any = multiprocessing.get_context(start_method)
        self._calls: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        #: Guards the three below, and lets one process start at a time.
        self._lock = threading.Lock()
        self._busy: set[Any] = set()
        self._serving = 0
        self._is_shut = False

    def submit(self, fn: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        future: Future[_Result] = Future()
        self._calls.put((future, functools.partial(fn, *args, **kwargs)))
        if len(self._threads) < self.workers:
            with self._lock:
                self._serving += 1
            self._threads.append(threading.Thread(target=self._serve, daemon=True))
            self._threads[-1].start()
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._lock:
            self._is_shut = True
            for process in self._busy:
                process.kill()
        for _ in self._threads:
            self._calls.put(None)
        for thread in self._threads if wait else ():
            thread.join()

    def _serve(self) -> None:
        process = connection = None
        while call := self._calls.get():
            future, function = call
            try:
                with self._lock:
                    if self._is_shut or future.cancelled():
                        future.cancel()
                        continue
                    if process is None or connection is None:
                        try:
                            process, connection = self._start()
                        except OSError:
                            # The system allows no more processes, so leave the call to the others.
                            if self._serving == 1:
                                raise
                            self._serving -= 1
                            self._calls.put(call)
                            return
                    self._busy.add(process)
                if future.set_running_or_notify_cancel():
                    future.set_result(_exchange(connection, function))
            except Exception as error:
                if isinstance(error, BrokenProcessPool):
                    process = connection = self._end(process, connection)
                future.set_exception(error)
            with self._lock:
                self._busy.discard(process)
        self._end(process, connection)

    def _start(self) -> tuple[Any, Connection]:
        ours, theirs = self._context.Pipe()
        with theirs:
            process = self._context.Process(target=_work, args=(theirs,))
            try:
                process.start()
            except OSError:
                ours.close()
                raise
        return process, ours

    def _end(self, process: Any, connection: Connection | None) -> Any:
        if connection is not None:
            # Under the lock, since starting a process also collects those that have ended.
            with self._lock:
                self._busy.discard(process)
                connection.close()
                process.kill()
                process.join()
                process.close()


def _exchange(connection: Connection, function: Callable[[], _Result]) -> _Result:
    try:
        connection.send(function)
        result, error = connection.recv()
    except (EOFError, OSError):
        raise BrokenProcessPool("the worker has died") from None
    if error is not None:
        raise error
    found: _Result = result
    return found


def _most_workers() -> int | None:
    with contextlib.suppress(ImportError, OSError):
        import resource

        limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        if limit != resource.RLIM_INFINITY:
            free = limit - len(os.listdir("/dev/fd")) - _DESCRIPTORS_KEPT
            return max(1, free // _DESCRIPTORS_EACH)
    return None


def _work(connection: Connection) -> None:
    # Ctrl-C reaches the whole group of processes, and is the caller's to answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while message := connection.recv_bytes():
            try:
                connection.send((pickle.loads(message)(), None))
            except Exception as error:
                connection.send((None, error))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
