"""Results that a page can do without."""

from collections.abc import Callable
from typing import Any, NamedTuple

from treefall._engine.engine import Engine
from treefall._errors import ModelError, NotExactError, ResourceLimitError, UsageError, remarks
from treefall._measures.measure import LeftOutError


class Finding(NamedTuple):
    """A result, or else a sentence on why there is none."""

    result: Any = None
    absence: str | None = None


def attempt(engine: Engine, compute: Callable[[], Any]) -> Finding:
    try:
        with engine.query():
            return Finding(compute())
    except LeftOutError as reason:
        return Finding(absence=str(reason))
    except UsageError as error:
        return Finding(absence=f"Not given: {error}.")
    except (ModelError, NotExactError) as error:
        remark = remarks(error)[0]
        place = f" ({remark.location})" if remark.location else ""
        return Finding(absence=f"Not given: {remark.message}{place}.")
    except ResourceLimitError as error:
        return Finding(absence=f"Not given, at a resource limit: {error}.")
