"""Expressions as graphs: anything with `arguments` is a node, and nodes may be shared."""

from collections.abc import Iterable, Iterator
from typing import Any


def in_order(roots: Iterable[Any]) -> Iterator[Any]:
    """Yield all nodes once, each after its arguments. A chain can be too long for recursion."""
    seen: set[int] = set()
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            pending.append((node, True))
            pending.extend((item, False) for item in reversed(getattr(node, "arguments", ())))
