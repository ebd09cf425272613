"""The rules of a well-formed tree, apart from those on spare modules and on repair."""

import dataclasses
from collections.abc import Container, Iterable, Iterator, Mapping
from itertools import repeat

from treefall._errors import ModelError, Remark, did_you_mean, quoted, remarks
from treefall._model.elements import (
    And,
    BasicEvent,
    Dependency,
    Element,
    Gate,
    HouseEvent,
    Seq,
    Vote,
    arguments,
    describe,
)

Elements = Mapping[str, Element]

#: How messages name the option.
DFTCALC = "--dialect dftcalc (dialect=)"
# Each suggestion searches all names, so only the first few undefined names get one.
MAX_SUGGESTIONS = 10
# Naming a cycle takes as long as the path to it.
MAX_CYCLES = 100

# Tuples, since a union would be built anew for each element.
_EVENTS = (BasicEvent, HouseEvent)
_WITH_OUTPUT = (Gate, *_EVENTS)


def refuse(problems: Iterable[Remark]) -> None:
    if found := list(problems):
        raise ModelError(*found)


def has_output(element: Element) -> bool:
    return isinstance(element, _WITH_OUTPUT)


def by_name(elements: Iterable[Element]) -> dict[str, Element]:
    named: dict[str, Element] = {}
    problems = []
    for element in elements:
        if not isinstance(element, Element):
            problems.append(Remark(f"{element!r} is not an event, gate, dependency or restriction"))
        elif element.name in named:
            problems.append(Remark(f'"{element.name}" is defined twice; rename or remove one'))
        else:
            named[element.name] = element
    refuse(problems)
    return named


def structure_problems(
    top: str | None, elements: Elements, excused: Container[str] = ()
) -> Iterator[Remark]:
    """Find all wrong references and cycles, even in a model that could be read only in part."""
    yield from reference_problems(top, elements, excused)
    try:
        heights(elements)
    except ModelError as error:
        yield from remarks(error)


def reference_problems(
    top: str | None, elements: Elements, excused: Container[str] = ()
) -> Iterator[Remark]:
    """Find names that are undefined, or that stand where their kind of element cannot."""
    if top is None or top not in elements:
        if top is not None and top not in excused:
            remedy = did_you_mean(top, elements, "define it or name another")
            yield Remark(f'the top event "{top}" is not defined; {remedy}')
    elif not has_output(elements[top]):
        yield Remark(
            f"the top event is {describe(elements[top])}, which has no output; "
            f"name a gate or a basic event instead{_seq_hint(elements[top])}"
        )
    undefined: set[str] = set()
    defined = set(elements)
    for element in elements.values():
        if isinstance(element, BasicEvent) or (
            isinstance(element, Gate) and defined.issuperset(element.inputs)
        ):
            continue
        for position, name in enumerate(arguments(element)):
            if name in elements:
                problem = _misuse(element, position, elements[name])
            elif name in undefined or name in excused:
                continue
            else:
                undefined.add(name)
                others = (other for other in elements if other != element.name)
                near = others if len(undefined) <= MAX_SUGGESTIONS else ()
                remedy = did_you_mean(name, near, "define it or correct the name")
                problem = f'refers to "{name}", which is not defined; {remedy}'
            if problem:
                yield Remark(f"{describe(element)} {problem}", element.name, name)


def _misuse(element: Element, position: int, argument: Element) -> str | None:
    if isinstance(element, Gate) or isinstance(argument, BasicEvent):
        return None
    if isinstance(element, Dependency) and position > 0:
        return (
            f"has {describe(argument)} as a dependent, but only basic events can be; "
            "OR the gate with a new event of rate 0 and make that event the dependent"
            + f", as {DFTCALC} does"
            * isinstance(argument, Gate)
        )
    if has_output(argument):
        return None
    role = "trigger" if isinstance(element, Dependency) else "member"
    remedy = f"name a gate or an event{_seq_hint(argument)}"
    return f"has {describe(argument)} as a {role}, but that has no output; {remedy}"


def _seq_hint(*elements: Element) -> str:
    has_seq = any(isinstance(element, Seq) for element in elements)
    return f" (in DFTCalc a SEQ is also an AND; for that reading give {DFTCALC})" * has_seq


def drop_inputs_without_output(elements: dict[str, Element]) -> list[Remark]:
    """Take dependencies and restrictions out of gates' inputs, and return the warnings."""
    silent = {name for name, element in elements.items() if not isinstance(element, _WITH_OUTPUT)}
    warnings, problems = [], []
    for name, gate in elements.items() if silent else ():
        if not isinstance(gate, Gate) or silent.isdisjoint(gate.inputs):
            continue
        kept = [item for item in gate.inputs if item not in silent]
        dropped = [item for item in gate.inputs if item in silent]
        message = f"{describe(gate)} lists {quoted(dropped)}, but dependencies and restrictions "
        message += "have no output"
        hint = _seq_hint(*(elements[item] for item in dropped))
        if isinstance(gate, Vote) and gate.threshold == len(gate.inputs):
            gate = And(name, gate.inputs)
        if len(kept) < (gate.threshold if isinstance(gate, Vote) else 1):
            message += f", and too few inputs remain; list gates or events instead{hint}"
            problems.append(Remark(message, name, dropped[0]))
            continue
        message += f": they act all the same, and are dropped from its inputs{hint}"
        warnings.append(Remark(message, name, dropped[0]))
        elements[name] = dataclasses.replace(gate, inputs=kept)
    refuse(problems)
    return warnings


def heights(elements: Elements) -> dict[str, int]:
    """Return 0 for each event and one more than its highest input for each gate."""
    height = {name: 0 for name, e in elements.items() if isinstance(e, _EVENTS)}
    gates = {name: gate.inputs for name, gate in elements.items() if isinstance(gate, Gate)}
    cycles: list[Remark] = []
    for start in gates:
        # A dict, to be both a stack and a set.
        path = {} if start in height else {start: iter(gates[start])}
        while path:
            name, remaining = path.popitem()
            for below in remaining:
                if below not in height and below in gates:
                    break
            else:
                height[name] = 1 + max(map(height.get, gates[name], repeat(0)))
                continue
            path[name] = remaining
            if below not in path:
                path[below] = iter(gates[below])
            elif len(cycles) < MAX_CYCLES:
                cycles.append(_cycle(list(path)[list(path).index(below) :]))
            else:
                raise ModelError(*cycles, "there are yet more cycles; remove these first")
    refuse(dict.fromkeys(cycles))
    return height


def _cycle(gates: list[str]) -> Remark:
    message = (
        f'gate "{gates[0]}" is its own input; remove it from the list'
        if len(gates) == 1
        else f"gates {quoted(gates)} form a cycle; remove one of these inputs"
    )
    return Remark(message, gates[-1], gates[0])
