"""The `trace` command."""

import dataclasses
import os
from collections.abc import Iterator, Sequence
from typing import Any

import click

from treefall._cli import destination, groups, loading, output
from treefall._display.text import printable
from treefall._engine import tracing
from treefall._engine.engine import Engine
from treefall._engine.options import check_options
from treefall._engine.tracing import Step
from treefall._errors import quoted
from treefall._model import FaultTree
from treefall._model.elements import describe


class _Command(groups.Command):
    def collect_usage_pieces(self, context: click.Context) -> list[str]:
        return [*super().collect_usage_pieces(context), "EVENT..."]


@click.command(cls=_Command, short_help="Fail events in order, and tell what each step does.")
@loading.model_options
@groups.output("--format form", "[default: text]", ("text", "json"), default="text")
def trace(form: str, **given: Any) -> None:
    """Fail the EVENTs of the MODEL in that order, and tell what each step does.

    \b
      treefall trace cooling.dft "Valve A" "Pump A" "Pump B"

    Dependencies act in between. If several are due, name a dependent next to have it go first.
    Exit status: 0 done, even if a step is forbidden; 2 bad usage or model.
    """
    given["models"], events = _split(given["models"])
    tree = loading.Model.take_from(given).load()
    engine = Engine(tree, check_options(), is_quiet=True)
    with engine.query():
        steps = tracing.trace(engine, events)
    loading.warn(engine.warnings)
    out, is_failed = output.stream(form), bool(steps) and steps[-1].top_failed
    if form == "json":
        head = {"schema": output.SCHEMA, "top": tree.top, "warnings": engine.all_warnings}
        body = {"steps": list(map(dataclasses.asdict, steps)), "top_failed": is_failed}
        out.write(output.encode(head | body) + "\n")
    else:
        told = (map(printable, _lines(tree, number, step)) for number, step in _numbered(steps))
        end = f'The top event "{printable(tree.top)}" has {"" if is_failed else "not "}failed.'
        output.write_text([*told, end], out)


def _split(words: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
    """The model is the first word, and each further one that is a file with a suffix."""
    count = 1
    while count < len(words) and destination.suffix(words[count]) and os.path.isfile(words[count]):
        count += 1
    return words[:count], words[count:]


def _numbered(steps: Sequence[Step]) -> Iterator[tuple[int, Step]]:
    return enumerate(steps, 0 if steps and steps[0].event is None else 1)


def _lines(tree: FaultTree, number: int, step: Step) -> Iterator[str]:
    yield "At the start:" if step.event is None else f"{number}. {_headline(tree, step)}"
    facts = [f'"{gate}" claims "{spare}"' for gate, spare in step.claimed.items()]
    lists = {
        "woken": step.woken,
        "failed": step.failed,
        "fail-safe": step.fail_safe,
        "no longer holding": step.recovered,
    }
    facts += [f"{what}: {quoted(names, len(names))}" for what, names in lists.items() if names]
    if step.rivals:
        facts.append(f"{quoted(step.rivals)} could have failed first, which may matter")
    yield from (f"   {fact}" for fact in facts)


def _headline(tree: FaultTree, step: Step) -> str:
    event, by = f'"{step.event}"', ""
    if step.dependency is not None:
        by = f" through {describe(tree.elements[step.dependency])}"
        by += f", with probability {step.probability:.10g}" * (step.probability != 1)
    match step.outcome:
        case tracing.FORBIDDEN:
            rules = " and ".join(describe(tree.elements[name]) for name in step.restrictions)
            return f"{event} cannot fail{by}: that is forbidden by {rules}"
        case tracing.DORMANT:
            return f"{event} cannot fail: it is a cold spare that has not been woken"
        case tracing.PASSED:
            return f"{event} is transient and does not fail the top event, so its fault{by} passes"
        case tracing.ALREADY_FAILED:
            return f"{event} has already failed"
    return f"{event} fails{by}"
