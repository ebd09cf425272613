"""Reading models from files and text, whatever their format."""

import contextlib
import os
import re
from collections.abc import Iterable, Mapping, Sequence

from treefall._errors import ModelError, UsageError
from treefall._forks import PARSER
from treefall._formats.draft import Draft
from treefall._formats.source import Source, decode, from_text, read_file
from treefall._model import FaultTree
from treefall._model.tops import all_tops, with_top
from treefall._model.tree import issue_warnings, refuse_warnings

_OPENING = re.compile(r"[\s\ufeff\u200b]*+(?:(?P<xml><)|(?P<json>\{|\[\s*+[]{]))")


def load(
    *paths: str | os.PathLike[str],
    top: str | None = None,
    parameters: Mapping[str, float] | None = None,
    dialect: str | None = None,
    strict: bool = False,
) -> FaultTree:
    """Read one fault tree from one or more files in Galileo, Open-PSA or Storm's JSON.

    Args:
        paths: Files that together make the model. The content tells the format.
        top: The top event, in place of the one that the model declares or implies.
        parameters: Values for the model's parameters and for fields of its events, such as
            "Pump:rate", and True or False for its house events.
        dialect: "dftcalc" or "mef", to read the files as DFTCalc does or as Open-PSA specifies.
        strict: Whether the warnings about the model are errors.

    Raises:
        ModelError: If a file is unreadable or the model ill-formed.
    """
    tree = read(_files(paths), top, parameters, dialect=dialect, strict=strict)
    issue_warnings(tree, stacklevel=3)
    return tree


def load_all(
    *paths: str | os.PathLike[str],
    parameters: Mapping[str, float] | None = None,
    dialect: str | None = None,
    strict: bool = False,
) -> dict[str, FaultTree]:
    """Read a model, and return a tree for each possible top event by name. See `load`."""
    tree = read(_files(paths), None, parameters, dialect=dialect, strict=strict, any_top=True)
    issue_warnings(tree, stacklevel=3)
    return with_each_top(tree, strict=strict)


def with_each_top(tree: FaultTree, *, strict: bool) -> dict[str, FaultTree]:
    trees = {top: with_top(tree, top) for top in all_tops(tree)}
    # Which spares are dormant depends on the top, and so do the warnings about that.
    for other in trees.values() if strict else ():
        refuse_warnings(other)
    return trees


def loads(
    text: str | bytes,
    *,
    top: str | None = None,
    parameters: Mapping[str, float] | None = None,
    dialect: str | None = None,
    strict: bool = False,
) -> FaultTree:
    """Read a fault tree from the content of a file. See `load`."""
    if not isinstance(text, str | bytes):
        raise UsageError("loads() takes the text of a model; to read a file, use load()")
    source = from_text("<string>", text) if isinstance(text, str) else decode("<string>", text)
    tree = read([source], top, parameters, dialect=dialect, strict=strict)
    issue_warnings(tree, stacklevel=3)
    return tree


def _files(paths: Sequence[str | os.PathLike[str]]) -> Iterable[Source]:
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise UsageError("give one or more paths, as in load('a.dft') or load(*paths)")
    return map(read_file, paths)


def read(
    sources: Iterable[Source],
    top: str | None,
    parameters: Mapping[str, float] | None,
    *,
    dialect: str | None = None,
    strict: bool = False,
    any_top: bool = False,
) -> FaultTree:
    """Build the tree without issuing its warnings. See `Draft.finish` for `any_top`."""
    if not isinstance(top, str | None):
        raise ModelError(f"the top event must be given by name, not as {top!r}")
    draft = Draft(list(sources), {} if parameters is None else parameters, dialect)
    with PARSER:
        _fill(draft)
    tree = draft.finish(top, any_top=any_top)
    if strict:
        refuse_warnings(tree)
    return tree


def settable_names(sources: Iterable[Source], dialect: str | None) -> list[str]:
    """Return what can be given a value, as far as the files can be read without any."""
    draft = Draft(list(sources), {}, dialect)
    with PARSER, contextlib.suppress(ModelError):
        _fill(draft)
    return draft.names()


def included_files(sources: Sequence[Source]) -> tuple[tuple[str, bytes], ...]:
    """Return the name and the bytes of each file that these include."""
    draft = Draft(sources, {})
    for source in (source for source in sources if _format(source) == "xml"):
        from treefall._formats.open_psa import includes

        if includes.may_include(source):
            includes.whole(draft, source)
    return tuple((source.name, source.data) for source in draft.included.values())


def _format(source: Source) -> str | None:
    opening = _OPENING.match(source.text)
    return opening.lastgroup if opening else None


def _fill(draft: Draft) -> None:
    by_format: dict[str | None, list[Source]] = {}
    for source in draft.sources:
        if not source.text or source.text.isspace():
            raise ModelError(f"{source.name}: is empty; check that the model was saved")
        by_format.setdefault(_format(source), []).append(source)
    if None in by_format:
        from treefall._formats.galileo import reader as galileo

        galileo.read(draft, by_format[None])
    if "json" in by_format:
        from treefall._formats.storm_json import reader as storm_json

        storm_json.read(draft, by_format["json"])
    # Last, so that the names it makes up can avoid all others.
    if "xml" in by_format:
        from treefall._formats.open_psa import reader as open_psa

        open_psa.read(draft, by_format["xml"])
