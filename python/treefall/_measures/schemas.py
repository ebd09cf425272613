"""Parts of JSON Schemas (draft 2020-12), from which each view makes its own."""

from typing import Any

Schema = dict[str, Any]


def record(optional: Schema | None = None, /, **required: Schema) -> Schema:
    """An object with these keys and no others."""
    properties = required | (optional or {})
    return {
        "type": "object",
        "required": list(required),
        "properties": properties,
        "additionalProperties": False,
    }


def extended(base: Schema, optional: Schema | None = None, /, **required: Schema) -> Schema:
    """An object with the keys of `base`, these, and no others."""
    properties = required | (optional or {})
    return base | {
        "required": list(required),
        "properties": properties,
        "unevaluatedProperties": False,
    }


def list_of(item: Schema, least: int = 0) -> Schema:
    return {"type": "array", "items": item} | ({"minItems": least} if least else {})


def by_name(item: Schema) -> Schema:
    return {"type": "object", "additionalProperties": item}


def or_null(schema: Schema) -> Schema:
    return {"anyOf": [schema, {"type": "null"}]}


def about(description: str, schema: Schema) -> Schema:
    return {"description": description} | schema


def shared(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


TEXT, FLAG = {"type": "string"}, {"type": "boolean"}
TEXTS = list_of(TEXT)
COUNT = {"type": "integer", "minimum": 0}
NUMBER = {"type": "number", "minimum": 0}
PROBABILITY = NUMBER | {"maximum": 1}
TIMES = list_of(NUMBER, least=1)
UNBOUNDED, CURVE, FIGURE = shared("extended"), shared("curve"), shared("single")


def _with_status(key: str, numbers: Schema) -> Schema:
    return {
        "type": "object",
        "required": ["status", key, "lower", "upper"],
        "properties": {"status": shared("status"), "lower": numbers, "upper": numbers},
        "if": {"properties": {"status": {"enum": ["exact", "simulated"]}}},
        "then": {"properties": {key: numbers}},
        "else": {"properties": {key: {"type": "null"}}},
    }


DEFINITIONS = {
    "extended": {"anyOf": [NUMBER, {"const": "inf"}]},
    "status": about(
        "The ends are equal (exact), the extremes over all orders of simultaneous failures "
        "(nondeterministic), guaranteed bounds (bounded) or a confidence interval (simulated).",
        {"enum": ["exact", "nondeterministic", "bounded", "simulated"]},
    ),
    "curve": _with_status("values", list_of(PROBABILITY)),
    "rates": _with_status("values", list_of(UNBOUNDED)),
    "single": _with_status("value", UNBOUNDED),
}
