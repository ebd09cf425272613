"""Names that collide with none that are in use."""

from collections.abc import Callable, Iterable

from treefall._errors import quoted


class FreshNames:
    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._last: dict[str, int] = {}

    def numbered(self, stem: str) -> str:
        """Return the stem with the next number that is free."""
        while True:
            number = self._last[stem] = self._last.get(stem, 0) + 1
            if (name := f"{stem}{number}") not in self._taken:
                self._taken.add(name)
                return name

    def like(self, name: str) -> str:
        """Return the name itself if it is free."""
        if name in self._taken:
            return self.numbered(f"{name}_")
        self._taken.add(name)
        return name


def legal_names(
    names: Iterable[str], legalise: Callable[[str], str], why: str
) -> tuple[dict[str, str], list[str]]:
    """Return what to call each element in a format, and a warning if some are renamed."""
    wanted = {name: legalise(name) for name in names}
    fresh = FreshNames(name for name, legal in wanted.items() if name == legal)
    changed = {name: fresh.like(legal) for name, legal in wanted.items() if name != legal}
    verb = "is" if len(changed) == 1 else "are"
    note = f"{quoted(changed)} {verb} written as {quoted(changed.values())}, since {why}"
    return wanted | changed, [note] if changed else []
