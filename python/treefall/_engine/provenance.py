"""What it takes to get a result again."""

from typing import Any

from treefall._core import VERSION
from treefall._engine.bounds import TOLERANCE
from treefall._engine.options import REDUCTIONS, Options
from treefall._model import FaultTree
from treefall._model.details import Origin
from treefall._model.tree import details


def provenance(tree: FaultTree, options: Options) -> dict[str, Any]:
    """Return plain data that is the same on every machine, so without the number of threads."""
    return {"version": VERSION} | of_model(details(tree).origin) | of_options(options)


def of_file(name: str, data: bytes) -> dict[str, str]:
    from hashlib import sha256

    return {"name": name, "sha256": sha256(data).hexdigest()}


def of_model(origin: Origin) -> dict[str, Any]:
    files = [of_file(name, data) for name, data in origin.files()]
    tables = origin.tables
    chosen = {"dialect": origin.dialect, "phase": origin.phase}
    optional = chosen | {"data": tables.data and tables.data[0], "columns": dict(tables.columns)}
    return {
        "inputs": [] if origin.is_changed else files,
        "derived_from": files if origin.is_changed else [],
        "top": origin.top,
        "parameters": dict(sorted(origin.parameters)),
    } | {key: value for key, value in optional.items() if value}


def of_options(options: Options) -> dict[str, Any]:
    return {
        "method": options.method,
        "tolerance": TOLERANCE,
        "seed": options.seed,
        "options": {
            "rtol": options.rtol,
            "confidence": options.confidence,
            "max_runs": options.max_runs or None,
            "max_nodes": options.max_nodes if options.has_node_limit else None,
            "max_states": options.max_states if options.has_state_limit else None,
            "without": [name for name in REDUCTIONS if name not in options.reductions],
            "order": options.order if isinstance(options.order, str) else list(options.order),
            "chunk_size": options.chunk_size or None,
        }
        | ({} if options.static == "auto" else {"static": options.static}),
    }
