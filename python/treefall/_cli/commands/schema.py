"""The `schema` command, which puts the schemas of the measures together."""

import json

import click

from treefall._analysis import MEASURES
from treefall._cli.contents import Contents
from treefall._cli.output import SCHEMA
from treefall._engine.options import METHODS, ORDERS, STATIC_METHODS
from treefall._formats.draft import DIALECTS
from treefall._measures import schemas
from treefall._measures.schemas import Schema, about, list_of, or_null, record, shared
from treefall._requirements import MET, NOT_MET, NOT_SHOWN

_VERSION = {"const": SCHEMA}
_OUTCOME = {"enum": [MET, NOT_MET, NOT_SHOWN]}
_FILE = record(
    name=schemas.TEXT,
    sha256=about("Of the raw bytes.", schemas.TEXT | {"pattern": "^[0-9a-f]{64}$"}),
)
_PARAMETERS = schemas.by_name({"type": ["number", "boolean"]})
_IF_CHOSEN = {"dialect": about("Only if one was chosen.", {"enum": list(DIALECTS)})}
_IF_CHOSEN["phase"] = about("Likewise.", schemas.TEXT)
_IF_CHOSEN["data"] = about("The input that was laid over the model, if any.", schemas.TEXT)
_IF_CHOSEN["columns"] = about(
    "The headers that were given to fields.", schemas.by_name(schemas.TEXT)
)
_OF_MODEL = {
    "inputs": list_of(shared("file")),
    "derived_from": about("In place of inputs, if changed in code.", list_of(shared("file"))),
    "top": about("The top event, if it was chosen by the user.", or_null(schemas.TEXT)),
    "parameters": _PARAMETERS,
}
_OF_RUN: dict[str, Schema] = {
    "version": schemas.TEXT,
    "method": {"enum": list(METHODS)},
    "tolerance": about("The relative error of an exact result, at most.", schemas.NUMBER),
    "seed": schemas.COUNT,
    "options": record(
        {"static": {"enum": list(STATIC_METHODS)}},
        rtol=schemas.NUMBER,
        confidence={"type": "number", "minimum": 0.5, "exclusiveMaximum": 1},
        without=schemas.TEXTS,
        order={"anyOf": [{"enum": list(ORDERS)}, schemas.TEXTS]},
        **dict.fromkeys(
            ("max_runs", "max_nodes", "max_states", "chunk_size"), or_null(schemas.COUNT)
        ),
    ),
}


@click.command(short_help="Print the JSON Schema of a command's output.")
@click.argument("command", type=click.Choice(["analyze", "sequences", "study"]), default="analyze")
def schema(command: str) -> None:
    """Print the JSON Schema of what a command writes with `--format json`; by default analyze."""
    head = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"The output of treefall {command} --format json",
    }
    body = {"analyze": _analyze, "sequences": _sequences, "study": _study}[command]()
    definitions = body.pop("$defs", {}) | {"requirements": _requirements(command), "file": _FILE}
    click.echo(_laid_out(head | body | {"$defs": definitions | schemas.DEFINITIONS}))


def _requirements(command: str) -> Schema:
    names = [limit.name for measure in MEASURES for limit in measure.limits]
    verdict = schemas.extended(
        about("A requirement, and the least favourable result that was judged.", schemas.FIGURE),
        requirement={"enum": ["max_frequency"] if command == "sequences" else names},
        limit=schemas.NUMBER,
        outcome=_OUTCOME,
        time=or_null(schemas.NUMBER),
        note=or_null(schemas.TEXT),
    )
    return record(
        outcome=about("The worst of the verdicts.", _OUTCOME), verdicts=list_of(verdict, 1)
    )


def _analyze() -> Schema:
    names = [option.name for measure in MEASURES for option in measure.options]
    names += [limit.qualifier.name for m in MEASURES for limit in m.limits if limit.qualifier]
    queries = about(
        "The query options that were given on the command line, but for the times.",
        {"type": "object", "propertyNames": {"enum": names}},
    )
    provenance = about(
        "What it takes to get the result again. An option left to its default limit is null.",
        record(_IF_CHOSEN | {"queries": queries}, **_OF_RUN, **_OF_MODEL),
    )
    sections = {"model": Contents.schema, "requirements": shared("requirements")}
    for measure in MEASURES:
        own = measure.view.schema
        # Only a study's rows leave the times out.
        has_times = "times" in own.get("properties", ()) and "times" not in own["required"]
        sections[measure.key] = own | (
            {"required": [*own["required"], "times"]} if has_times else {}
        )
    result = record(
        sections, schema=_VERSION, top=schemas.TEXT, warnings=schemas.TEXTS, provenance=provenance
    )
    tops = record(schema=_VERSION, tops=list_of(shared("result"), 1))
    return {
        "type": "object",
        "required": ["schema"],
        "if": {"required": ["tops"]},
        "then": about("With --all-tops, a result for each top event.", tops),
        "else": shared("result"),
        "$defs": {"result": about("A section is there only if it was asked for.", result)},
    }


def _sequences() -> Schema:
    from treefall._sequences.view import schema_parts

    always, others = schema_parts()
    provenance = record(_IF_CHOSEN | {"queries": {"type": "object"}}, **_OF_RUN, **_OF_MODEL)
    others |= {"requirements": shared("requirements")}
    return record(others, schema=_VERSION, warnings=schemas.TEXTS, provenance=provenance, **always)


def _study() -> Schema:
    measures = [measure for measure in MEASURES if measure.in_studies]
    sections = {measure.key: or_null(measure.view.schema) for measure in measures}
    unjudged = {"const": {"outcome": NOT_SHOWN, "verdicts": []}}
    row = record(
        sections | {"requirements": {"anyOf": [unjudged, shared("requirements")]}},
        model=about("A name among the models of the provenance.", schemas.TEXT),
        label=or_null(schemas.TEXT),
        parameters=_PARAMETERS,
        top=or_null(schemas.TEXT),
        cause={"enum": [None, "model", "limit", "lost", "interrupted", "internal"]},
        error=or_null(schemas.TEXT),
        warnings=schemas.TEXTS,
    )
    complete = {"error": {"type": "null"}} | {key: {"type": "object"} for key in sections}
    row |= {
        "if": {"properties": {"cause": {"type": "null"}}},
        "then": about("Only a failed row can lack what was asked for.", {"properties": complete}),
        "else": {"properties": {"error": schemas.TEXT}},
    }
    models = list_of(record(_IF_CHOSEN, name=schemas.TEXT, **_OF_MODEL))
    return record(
        schema=_VERSION,
        times=list_of(schemas.NUMBER),
        rows=about("By model, then by the table, then by the grid.", list_of(row, 1)),
        provenance=record(**_OF_RUN, models=models, table=or_null(shared("file"))),
    )


def _laid_out(value: object, indent: str = "") -> str:
    """Keep on one line what fits there."""
    text = json.dumps(value)
    if not isinstance(value, dict) or len(text) < 120:
        return text
    inner = indent + "  "
    items = (f"{inner}{json.dumps(key)}: {_laid_out(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(items) + f"\n{indent}}}"
