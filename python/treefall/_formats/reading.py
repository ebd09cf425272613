"""Reading models from files and text, whatever their format."""

import contextlib
import importlib
import os
from collections.abc import Iterable, Mapping, Sequence

from treefall._errors import ModelError, UsageError
from treefall._forks import PARSER
from treefall._formats.completion import complete
from treefall._formats.detection import format_of, is_table
from treefall._formats.draft import Draft
from treefall._formats.source import Source, decode, from_text, read_file
from treefall._model import FaultTree
from treefall._model.details import NO_TABLES, Tables
from treefall._model.tops import all_tops, with_top
from treefall._model.tree import issue_warnings, refuse_warnings

_OF_PLANTS = {"jsinp": "saphire.jsinp", "mard": "saphire.mard", "ftap": "ftap.reader"}


def load(
    *paths: str | os.PathLike[str],
    top: str | None = None,
    parameters: Mapping[str, float] | None = None,
    dialect: str | None = None,
    strict: bool = False,
    phase: str | None = None,
    data: str | os.PathLike[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> FaultTree:
    """Read one fault tree from tables, Galileo, Open-PSA, Storm's JSON, JSInp, MAR-D or FTAP.

    Args:
        paths: Files that together make the model. The content tells the format.
        top: The top event, in place of the one that the model declares or implies.
        parameters: Values for the model's parameters and for fields of its events, such as
            "Pump:rate", and True or False for its house events.
        dialect: "dftcalc" or "mef", to read the files as DFTCalc does or as Open-PSA specifies.
        strict: Whether the warnings about the model are errors.
        phase: One phase of an alignment, in place of the mean over all.
        data: A CSV file or a workbook whose values and labels are laid over the events, by name.
        columns: Headers by field, as in {"name": "Tag"}: those of the data, or else of the model.

    Raises:
        ModelError: If a file is unreadable or the model ill-formed.
    """
    sources, tables = files(paths), tables_of(data, columns)
    tree = read(
        sources, top, parameters, dialect=dialect, strict=strict, phase=phase, tables=tables
    )
    issue_warnings(tree, stacklevel=3)
    return tree


def load_all(
    *paths: str | os.PathLike[str],
    parameters: Mapping[str, float] | None = None,
    dialect: str | None = None,
    strict: bool = False,
    data: str | os.PathLike[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> dict[str, FaultTree]:
    """Read a model, and return a tree for each possible top event by name. See `load`."""
    sources, tables = files(paths), tables_of(data, columns)
    tree = read(
        sources, None, parameters, dialect=dialect, strict=strict, any_top=True, tables=tables
    )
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
    data: str | os.PathLike[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> FaultTree:
    """Read a fault tree from the content of a file. See `load`."""
    if not isinstance(text, str | bytes):
        raise UsageError("loads() takes the text of a model; to read a file, use load()")
    source = from_text("<string>", text) if isinstance(text, str) else decode("<string>", text)
    tables = tables_of(data, columns)
    tree = read([source], top, parameters, dialect=dialect, strict=strict, tables=tables)
    issue_warnings(tree, stacklevel=3)
    return tree


def files(paths: Sequence[str | os.PathLike[str]]) -> Iterable[Source]:
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise UsageError("give one or more paths, as in load('a.dft') or load(*paths)")
    return map(read_file, paths)


def tables_of(data: object, columns: object) -> Tables:
    """Check the arguments `data` and `columns`, and read the file."""
    if not isinstance(data, str | os.PathLike | Source | None):
        raise UsageError("data= takes the path of one CSV file or workbook")
    pairs = tuple(columns.items()) if isinstance(columns, Mapping) else ()
    is_text = all(isinstance(item, str) for pair in pairs for item in pair)
    if not (isinstance(columns, Mapping | None) and is_text):
        raise UsageError("columns= takes fields with their headers, as in {'name': 'Tag'}")
    source = data if isinstance(data, Source | None) else read_file(data)
    return Tables((source.name, source.data) if source else None, pairs)


def read(
    sources: Iterable[Source],
    top: str | None,
    parameters: Mapping[str, float] | None,
    *,
    dialect: str | None = None,
    strict: bool = False,
    any_top: bool = False,
    phase: str | None = None,
    tables: Tables = NO_TABLES,
) -> FaultTree:
    """Build the tree without issuing its warnings. See `Draft.finish` for `any_top`."""
    if not isinstance(top, str | None):
        raise ModelError(f"the top event must be given by name, not as {top!r}")
    draft = Draft(list(sources), {} if parameters is None else parameters, dialect, phase, tables)
    with PARSER:
        fill(draft)
    tree = draft.finish(top, any_top=any_top)
    if strict:
        refuse_warnings(tree)
    return tree


def settable_names(
    sources: Iterable[Source], dialect: str | None, tables: Tables = NO_TABLES
) -> list[str]:
    """Return what can be given a value, as far as the files can be read without any."""
    draft = Draft(list(sources), {}, dialect, tables=tables)
    with PARSER, contextlib.suppress(ModelError):
        fill(draft)
    return draft.names()


def included_files(sources: Sequence[Source]) -> tuple[tuple[str, bytes], ...]:
    """Return the name and the bytes of each file that these include."""
    draft = Draft(sources, {})
    for source in (source for source in sources if format_of(source) == "xml"):
        from treefall._formats.open_psa import includes

        if includes.may_include(source):
            includes.whole(draft, source)
    for source in (source for source in sources if format_of(source) == "mard"):
        from treefall._formats.saphire import mard

        mard.listed(draft, source)
    return tuple((source.name, source.data) for source in draft.included.values())


def fill(draft: Draft) -> None:
    by_format: dict[str | None, list[Source]] = {}
    for source in draft.sources:
        if not source.is_workbook and (not source.text or source.text.isspace()):
            raise ModelError(f"{source.name}: is empty; check that the model was saved")
        kind = format_of(source) or ("table" if is_table(source, draft.model_columns) else None)
        by_format.setdefault(kind, []).append(source)
    if draft.model_columns and "table" not in by_format:
        raise UsageError(
            "--column (columns=) names the headers of a table, but the model has none with these; "
            "check them, or give the table with --data"
        )
    if None in by_format:
        from treefall._formats.galileo import reader as galileo

        galileo.read(draft, by_format[None])
    if "json" in by_format:
        from treefall._formats.storm_json import reader as storm_json

        storm_json.read(draft, by_format["json"])
    if "table" in by_format:
        from treefall._formats.spreadsheets import reader as spreadsheets

        spreadsheets.read(draft, by_format["table"])
    for form, module in _OF_PLANTS.items():
        for source in by_format.get(form, ()):
            importlib.import_module(f"{__package__}.{module}").read(draft, source)
    # Last, so that the names it makes up can avoid all others.
    if "xml" in by_format:
        from treefall._formats.open_psa import reader as open_psa

        open_psa.read(draft, by_format["xml"])
    complete(draft)
