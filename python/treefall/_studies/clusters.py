"""A Dask cluster as an executor that notices when its scheduler is gone."""

import uuid
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

from treefall._studies.models import Model, unpacked

#: Dask warns of a task of more than 10 MB, so a larger model goes in pieces.
_PIECE = 1 << 23
#: A model that is smaller than this costs less than a task of its own.
_SMALL = 1 << 11


class Cluster(Executor):
    """Sends each model once. As the result of a task, it outlives the workers that hold it."""

    def __init__(self, client: Any, executor: Executor) -> None:
        self._client, self._executor = client, executor
        #: Rows come model by model, and the cluster keeps what its tasks still need.
        self._latest: tuple[Model, list[Any]] | None = None

    @property
    def is_gone(self) -> bool:
        """Dask then never settles the calls that it has taken."""
        return bool(self._client.status not in ("running", "newly-created"))

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Submit a call whose first argument is a model."""
        if self.is_gone:
            raise ConnectionError("the Dask scheduler is gone")
        model, *others = args
        pieces = [model.packed] if len(model.packed) < _SMALL else self._pieces(model)
        return self._executor.submit(_Call(fn, others), *pieces)

    def _pieces(self, model: Model) -> list[Any]:
        owner, pieces = self._latest or (None, [])
        if owner is not model or any(p.status in ("error", "cancelled") for p in pieces):
            starts = range(0, len(model.packed), _PIECE)
            parts = (model.packed[start : start + _PIECE] for start in starts)
            pieces = [self._client.submit(bytes, part, pure=False) for part in parts]
            self._latest = (model, pieces)
        return pieces


class _Call:
    """Unique, or Dask would answer a second attempt with the failure of the first."""

    def __init__(self, function: Callable[..., Any], arguments: list[Any]) -> None:
        self._function, self._arguments, self._token = function, arguments, uuid.uuid4().hex

    def __call__(self, *pieces: bytes) -> Any:
        return self._function(unpacked(b"".join(pieces)), *self._arguments)

    def __dask_tokenize__(self) -> str:
        return self._token

    def __repr__(self) -> str:
        return "treefall"
