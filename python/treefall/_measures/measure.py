"""The description of a measure, from which commands, reports, studies and schemas all work."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from treefall._engine.bounds import Bounds
from treefall._engine.engine import Engine
from treefall._measures.views import Request, View
from treefall._model.distributions import Floats
from treefall._model.ranges import NON_NEGATIVE, Range

Compute = Callable[[Engine, Request], Any]


class Option(NamedTuple):
    """A flag of the commands, and the argument of `study` with the same name."""

    name: str
    help: str
    #: bool, int, float or str; or the words to choose from; or a function that reads the text.
    kind: Any = bool
    metavar: str | None = None
    #: The least whole number.
    least: int = 1
    repeats: bool = False
    in_studies: bool = True
    #: Whether it is about how a result is found, and so is listed with the method.
    is_technical: bool = False
    #: The flag, where that is not the name.
    spelling: str | None = None

    @property
    def flag(self) -> str:
        return self.spelling or flag(self.name)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


class Evidence(NamedTuple):
    """What a limit is judged by."""

    bounds: Bounds
    #: Those of its entries. The limit must hold at each.
    times: Floats | None = None
    #: What a reader must know beyond the figures.
    note: str | None = None
    #: Why keeping the limit would show nothing.
    doubt: str | None = None


def _as_it_is(engine: Engine, request: Request, limit: float, result: Bounds) -> Evidence:
    return Evidence(result)


class Limit(NamedTuple):
    """A requirement that can be put on a measure."""

    #: The result must be at least the limit if this starts with "min_", and else at most.
    name: str
    #: What is limited, as in "unreliability".
    noun: str
    help: str
    metavar: str
    allowed: Range = NON_NEGATIVE
    #: Takes the engine, the request, the limit and the measure's result.
    evidence: Callable[[Engine, Request, float, Any], Evidence] = _as_it_is
    #: If not, the measure is not computed for it, and `evidence` gets None.
    needs_result: bool = True
    #: Words the evidence, where a plain figure would not do.
    finding: Callable[[Bounds], str] | None = None
    #: An option that must be given with it, and only with it.
    qualifier: Option | None = None
    #: For a class such as a SIL: from that and the qualifier, a value to stay below and its words.
    edge: Callable[[float, Any], tuple[float, str]] | None = None


class LeftOutError(Exception):
    """A report does without a measure, and says this in its place."""


def left_out(reason: str, flags: str) -> LeftOutError:
    return LeftOutError(
        f'Left out because {reason}, which may take long. "treefall analyze {flags}" tries it.'
    )


class Level(NamedTuple):
    label: str
    value: float
    #: Whether it is the upper edge of a band, which is drawn only if it lies near the curve.
    is_edge: bool = False


class Chapter(NamedTuple):
    """A measure in the report. By default that is its view, in a sentence or a table."""

    #: For the list of contents; by default the title.
    short_title: str | None = None
    #: In place of the measure's own, to keep within a fixed effort. It may raise `LeftOutError`.
    compute: Compute | None = None
    #: A special view: a template by its path in the package, and what words the result for it.
    template: str | None = None
    words: Callable[[Any, Request], Mapping[str, Any]] | None = None
    #: The title of a card in the summary, which the template's macro `card` fills.
    card: str | None = None
    #: Whether it is for maintained systems only (True), or for all others (False).
    if_maintained: bool | None = None
    #: The keys of `Figures` with which the summary starts.
    headlines: tuple[str, ...] = ()
    #: Lines to draw across the chart of the leading measure.
    levels: Callable[[Any], "Sequence[Level]"] | None = None


class Measure(NamedTuple):
    #: Its section in JSON, and its attribute of a study's rows.
    key: str
    title: str
    #: Giving any of these asks for the measure. One without any is asked for by giving times.
    options: tuple[Option, ...]
    #: Runs inside `engine.query()`. It raises a ModelError where the measure does not apply.
    compute: Compute
    view: View
    limits: tuple[Limit, ...] = ()
    #: If it needs a time: the nodes that must not depend on one, for it to do without.
    timed_nodes: Callable[[Engine, Request], list[int]] | None = None
    #: Raises what can be told at once, before any measure is computed.
    check: Callable[[Engine, Request], object] | None = None
    #: Whether it is about the work itself, and so is taken last.
    is_diagnostic: bool = False
    #: None keeps it out of the report.
    chapter: Chapter | None = Chapter()
    #: Flags and what they give, for a user who has asked for nothing.
    hints: tuple[tuple[str, str], ...] = ()
    #: Whether times, once this is asked for, no longer ask for the measure without options.
    claims_times: bool = False
    #: Options of other measures that add to this one. Without a time they do only that.
    borrows: tuple[str, ...] = ()
    #: Options of other measures that do not ask for those, once this one is asked for.
    shares: tuple[str, ...] = ()

    @property
    def in_studies(self) -> bool:
        return not self.options or self.options[0].in_studies


def the_top(engine: Engine, request: Request) -> list[int]:
    return [engine.graph.top]
