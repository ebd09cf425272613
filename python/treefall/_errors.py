"""What can go wrong, and where in a model."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple


class Location(NamedTuple):
    """A place in a file; lines and columns count from 1."""

    file: str
    line: int
    column: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


@dataclass(frozen=True)
class Remark:
    """One error in a model, or one warning about it.

    `element` and `part`, an input's name or a field's, let a reader find the `location`.
    """

    message: str
    element: str | None = None
    part: str | None = None
    location: Location | None = None
    #: Advice for the one who runs the analysis, if it is kept apart from the message.
    remedy: str = ""

    def __str__(self) -> str:
        text = f"{self.message}; {self.remedy}" if self.remedy else self.message
        return f"{self.location}: {text}" if self.location else text


class TreefallError(Exception):
    """The base of every error that Treefall raises."""


class _RemarkedError(TreefallError):
    def __init__(self, *problems: Remark | str) -> None:
        self._remarks = tuple(Remark(p) if isinstance(p, str) else p for p in problems)
        super().__init__("\n".join(map(str, self._remarks)))


def remarks(error: _RemarkedError) -> tuple[Remark, ...]:
    """Return the problems that an error lists."""
    return error._remarks


class ModelError(_RemarkedError, ValueError):
    """The model is unreadable or ill-formed, or holds something that cannot be analysed.

    The message has one line for each problem, with its file, line and column if known.
    """


class UsageError(TreefallError, ValueError):
    """An argument or option has a value that makes no sense."""


class NotExactError(_RemarkedError):
    """A single value was asked for, but the answer is a range."""


class ResourceLimitError(TreefallError):
    """A module outgrew the node limit, the state limit or the memory."""


class MissingExtraError(TreefallError, ImportError):
    """A feature needs an optional library."""


class ModelWarning(UserWarning):
    """The model is legal, but may not mean what its author intended."""


class AccuracyWarning(UserWarning):
    """A result is wider than was asked for, or rests on an assumption."""


def quoted(names: Iterable[str], most: int = 5) -> str:
    """List names for a message: `"A", "B" and "C"`."""
    items = [f'"{name}"' for name in names]
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def did_you_mean(word: str, candidates: Iterable[str], otherwise: str) -> str:
    """Suggest the nearest candidate, or else give the remedy `otherwise`."""
    import difflib

    folded = {candidate.casefold(): candidate for candidate in candidates}
    # A private name of Open-PSA is known by its path.
    if paths := [path for key, path in folded.items() if key.endswith(f".{word.casefold()}")]:
        return f"did you mean {'one of ' * (len(paths) > 1)}{quoted(paths)}?"
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.7)
    return f'did you mean "{folded[nearest[0]]}"?' if nearest else otherwise
