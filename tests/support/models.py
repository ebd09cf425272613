"""Small models in each format, and shorthands for writing Open-PSA."""

import json
import re
import shutil
import subprocess

import pytest

import treefall
from support import ROOT

TIME = "<system-mission-time/>"
EXAMPLES = {
    "galileo": ROOT / "examples" / "cooling.dft",
    "open-psa": ROOT / "examples" / "overpressure.xml",
    "json": ROOT / "examples" / "steering.json",
}
needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")


def x(tag, *children, **attributes):
    """An XML element. A number among the children is a <float>, and a bare name an <event>."""

    def child(item):
        if not isinstance(item, str):
            return f'<float value="{item!r}"/>'
        return item if item.startswith("<") else f'<event name="{item}"/>'

    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{tag}{written}>{''.join(map(child, children))}</{tag}>"


def gate(name, formula, **attributes):
    return x("define-gate", formula, name=name, **attributes)


def event(name, expression, **attributes):
    return x("define-basic-event", expression, name=name, **attributes)


def parameter(name, expression=None, **attributes):
    """A definition, or without an expression a reference."""
    if expression is None:
        return x("parameter", name=name, **attributes)
    return x("define-parameter", expression, name=name, **attributes)


def group(model, members, total, factors, name="G"):
    return x(
        "define-CCF-group",
        x("members", *(x("basic-event", name=member) for member in members)),
        x("distribution", total),
        x("factors", *(f if isinstance(f, str) else x("factor", f) for f in factors)),
        name=name,
        model=model,
    )


def mef(*definitions):
    """A model with one definition a line, from line 2 on."""
    lines = ['<opsa-mef><define-fault-tree name="F">', *definitions]
    return "\n".join([*lines, "</define-fault-tree></opsa-mef>"])


def single(expression, *definitions):
    return mef(gate("T", "A"), event("A", expression), *definitions)


def storm_json(*nodes, **keys):
    """A model with one node a line, from line 2 on. Ids count from 0, which is the top."""
    lines = (json.dumps({"data": {"id": str(i)} | node}) for i, node in enumerate(nodes))
    head = json.dumps({"toplevel": "0"} | keys)[:-1]
    return head + ', "nodes": [\n' + ",\n".join(lines) + "\n]}"


def probability(text, times=1.0, **options):
    return treefall.Analysis(treefall.loads(text, **options)).unreliability(times)


def errors(text, **options):
    """The lines of the error that reading the text must raise, without the file's name."""
    with pytest.raises(treefall.ModelError) as caught:
        treefall.loads(text, **options)
    return str(caught.value).replace("<string>:", "").split("\n")


def assert_error(text, at, cause, **options):
    """There is just one error, and it points at the first occurrence of `at`."""
    (message,) = errors(text, **options)
    assert message.startswith(f"{place(text, at)}: ")
    assert cause in message


def place(text, at):
    before = text[: text.index(at)].split("\n")
    return f"{len(before)}:{len(before[-1]) + 1}"


def scram(text, time, folder):
    """SCRAM's probability of each top event, to its six digits."""
    path = folder / "model.xml"
    path.write_text(text, encoding="utf-8")
    options = f"--bdd --probability true --ccf true --mission-time {time}".split()
    result = subprocess.run(["scram", *options, path], capture_output=True, text=True, timeout=60)
    assert result.returncode == 0, result.stderr
    found = re.findall(r'<sum-of-products name="(.*?)".*? probability="(.*?)"', result.stdout)
    return {name: float(value) for name, value in found}
