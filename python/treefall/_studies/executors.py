"""Runs calls on any executor, so that a lost worker costs at most the call that it was in."""

import contextlib
import queue
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from typing import Any, Generic, TypeVar, cast

from treefall import _machine
from treefall._engine.stopwatch import LOG
from treefall._errors import UsageError
from treefall._extras import require
from treefall._studies.clusters import Cluster
from treefall._studies.processes import Processes

_Result = TypeVar("_Result")

#: How many calls are handed at once to an executor whose size is unknown.
WINDOW = 1024


@contextlib.contextmanager
def opened(given: object) -> Iterator[Executor | None]:
    """Yield the executor that the user means. Only what is opened here is closed."""
    if type(given).__module__.startswith("distributed.") and hasattr(given, "_client"):
        # The executor of a client has no public way back to it.
        yield Cluster(given._client, cast(Executor, given))  # noqa: SLF001
    elif given is None or isinstance(given, Executor):
        yield given
    elif isinstance(given, str):
        distributed = require("distributed", "a scheduler address")
        try:
            client = distributed.Client(given, set_as_default=False)
        except (OSError, ValueError) as error:
            message = f'no Dask scheduler answers at "{given}" ({error}); check the address'
            raise UsageError(message) from error
        with contextlib.closing(client):
            yield Cluster(client, client.get_executor())
    elif hasattr(given, "get_executor"):
        yield Cluster(given, given.get_executor())
    else:
        raise UsageError(
            "executor= takes a concurrent.futures.Executor, a Dask client or a scheduler's address"
        )


def local_workers(executor: Executor | None) -> int | None:
    """Return how many calls share this machine's cores, or None if they may run elsewhere."""
    if isinstance(executor, ThreadPoolExecutor | ProcessPoolExecutor):
        # These do not tell their size, and by default have a worker for each core.
        return _machine.usable_cores()
    if isinstance(executor, Processes):
        return executor.workers
    return 1 if executor is None else None


class Dispatcher(Generic[_Result]):
    """Runs `function(*arguments(number))` for each number, and delivers the result or the loss."""

    def __init__(
        self,
        function: Callable[..., _Result],
        arguments: Callable[[int], tuple[Any, ...]],
        deliver: Callable[[int, _Result | BaseException], None],
    ) -> None:
        self._function, self._arguments, self._deliver = function, arguments, deliver

    def run(self, executor: Executor | None, count: int) -> None:
        numbers = range(count)
        if executor is None:
            for number in numbers:
                self._deliver(number, self._function(*self._arguments(number)))
            return
        if isinstance(executor, Processes):
            lost = self._attempt(executor, numbers, executor.workers)
        else:
            workers = local_workers(executor)
            lost = self._attempt(executor, numbers, 2 * workers if workers else WINDOW)
            lost = self._second_attempt(executor, lost) if lost else lost
        for number, error in lost.items():
            self._deliver(number, error)

    def _second_attempt(
        self, executor: Executor, lost: dict[int, BaseException]
    ) -> dict[int, BaseException]:
        """A worker takes other calls down with it, so give each a worker to itself."""
        LOG.info("%d rows were lost, and are run again", len(lost))
        is_broken = any(isinstance(error, BrokenExecutor) for error in lost.values())
        if is_broken and isinstance(executor, ProcessPoolExecutor):
            with Processes(min(len(lost), _machine.usable_cores()), None) as processes:
                return self._attempt(processes, sorted(lost), processes.workers)
        return self._attempt(executor, sorted(lost), 1)

    def _attempt(
        self, executor: Executor, numbers: Iterable[int], window: int
    ) -> dict[int, BaseException]:
        """Deliver the results, and return what became of the other calls."""
        waiting = deque(numbers)
        running: dict[Future[_Result], int] = {}
        lost: dict[int, BaseException] = {}
        # `concurrent.futures.wait` would miss the calls that a shutdown cancels.
        finished: queue.SimpleQueue[Future[_Result]] = queue.SimpleQueue()
        try:
            while waiting or running:
                while waiting and len(running) < window:
                    try:
                        future = executor.submit(self._function, *self._arguments(waiting[0]))
                    except Exception as error:
                        lost[waiting.popleft()] = error.with_traceback(None)
                    else:
                        running[future] = waiting.popleft()
                        future.add_done_callback(finished.put)
                if not running:
                    continue
                if (done := _next(finished, executor)) is None:
                    gone = ConnectionError("the Dask scheduler is gone")
                    return lost | dict.fromkeys([*running.values(), *waiting], gone)
                if (loss := _loss(done)) is None:
                    self._deliver(running[done], done.result())
                else:
                    lost[running[done]] = loss
                del running[done]
        except KeyboardInterrupt:
            for future, number in running.items():
                if future.done() and _loss(future) is None:
                    self._deliver(number, future.result())
            raise
        finally:
            for future in running:
                future.cancel()
        return lost


def _next(finished: "queue.SimpleQueue[_Result]", executor: Executor) -> _Result | None:
    """Return the next call to finish, or None if none ever will."""
    while True:
        # On Windows, Ctrl-C would not end a wait that has no timeout.
        with contextlib.suppress(queue.Empty):
            return finished.get(timeout=0.25)
        if isinstance(executor, Cluster) and executor.is_gone:
            return None


def _loss(future: Future[Any]) -> BaseException | None:
    return CancelledError("the executor gave it up") if future.cancelled() else future.exception()
