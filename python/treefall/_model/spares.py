"""Spare modules: which elements wake together when a spare gate starts to use an input."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from treefall._errors import Remark, quoted
from treefall._model.elements import Gate, Spare, arguments, is_true
from treefall._model.validation import Elements, refuse


class SpareModules(NamedTuple):
    #: For each element outside the top module, the spare-gate input that names its module.
    module_of: Mapping[str, str]
    #: Spare gates that may need one spare in the same step, so that their order matters.
    tied: frozenset[str] = frozenset()
    warnings: Sequence[Remark] = ()


def find_spare_modules(top: str, elements: Elements) -> SpareModules:
    """Find the spare modules of an acyclic tree, or raise a ModelError."""
    spares = [gate for gate in elements.values() if isinstance(gate, Spare)]
    if not spares:
        return SpareModules({})
    walker = _Walker(elements)
    top_module = set(walker.walk(top))
    problems = list(_listing_problems(top, spares))
    warnings = []
    module_of: dict[str, str] = {}
    for root, gate in {name: spare.name for spare in spares for name in spare.inputs}.items():
        if root in top_module:
            message = (
                f'"{root}" is an input of spare gate "{gate}" but also feeds the top event '
                "by another route, so it is active from the start and never dormant"
            )
            warnings.append(Remark(message, gate, root))
            continue
        for name in walker.walk(root):
            if name in top_module:
                message = (
                    f'spare gate "{name}" lies both under the top event and in the spare module '
                    f'of "{root}", so its activation is undefined; give each its own gate'
                )
            elif module_of.setdefault(name, root) != root:
                message = (
                    f'the spare modules of "{module_of[name]}" and "{root}" overlap in "{name}"; '
                    "give each its own events and gates, and link them by an FDEP if need be"
                )
            else:
                continue
            problems.append(Remark(message, gate, root))
            break
    refuse(problems)
    # Only through the top module, or true house events, can one step reach two spare gates.
    can_tie = warnings or sum(map(is_true, elements.values())) > 1
    ties = list(_ties(spares, elements)) if can_tie else []
    for spare, gates in ties:
        message = (
            f'spare gates {quoted(gates)} may need "{spare}" in the same step; '
            "the lower gate then gets it, and at equal height the one declared first"
        )
        warnings.append(Remark(message, gates[0], spare))
    return SpareModules(module_of, frozenset(g for _, gates in ties for g in gates), warnings)


class _Walker:
    def __init__(self, elements: Elements) -> None:
        self._neighbours: dict[str, list[str]] = defaultdict(list)
        for name, gate in elements.items():
            if isinstance(gate, Gate) and not isinstance(gate, Spare):
                self._neighbours[name].extend(gate.inputs)
                for item in gate.inputs:
                    if not isinstance(elements[item], Spare):
                        self._neighbours[item].append(name)

    def walk(self, start: str) -> Iterator[str]:
        """Go through inputs and parents. Spare gates are entered only from above, and not left."""
        seen, pending = {start}, [start]
        while pending:
            name = pending.pop()
            yield name
            for neighbour in self._neighbours[name]:
                if neighbour not in seen:
                    seen.add(neighbour)
                    pending.append(neighbour)


def _listing_problems(top: str, spares: Sequence[Spare]) -> Iterator[Remark]:
    user_of: dict[str, str] = {}
    for gate in spares:
        primary = gate.inputs[0]
        if user_of.setdefault(primary, gate.name) != gate.name:
            message = (
                f'"{primary}" is the primary of both "{user_of[primary]}" and "{gate.name}"; '
                "only later inputs can be shared, so give each gate its own primary"
            )
            yield Remark(message, gate.name, primary)
        if top in gate.inputs:
            message = (
                f'the top event "{top}" is an input of spare gate "{gate.name}", so its '
                "activation is undefined; choose another top or remove that input"
            )
            yield Remark(message, gate.name, top)


def _ties(spares: Sequence[Spare], elements: Elements) -> Iterator[tuple[str, list[str]]]:
    """Yield each spare with the gates whose different earlier inputs can fail together."""
    earlier: dict[str, dict[str, Sequence[str]]] = defaultdict(dict)
    for gate in spares:
        for position, name in enumerate(gate.inputs[1:], 1):
            earlier[name].setdefault(gate.name, gate.inputs[:position])
    for spare, inputs_of in earlier.items():
        if len(inputs_of) < 2:
            continue
        above: dict[str, set[str]] = defaultdict(set)
        for item in {item for inputs in inputs_of.values() for item in inputs}:
            pending = [item]
            while pending:
                name = pending.pop()
                if item not in above[name]:
                    above[name].add(item)
                    pending.extend(arguments(elements[name]))
        # True house events fail in one step, as if they were one event with no name.
        above[""] = {item for name in above if is_true(elements[name]) for item in above[name]}
        tied: set[str] = set()
        for items in {frozenset(items) for items in above.values() if len(items) > 1}:
            gates = [gate for gate, inputs in inputs_of.items() if not items.isdisjoint(inputs)]
            tied.update(gates if len(gates) > 1 else ())
        if tied:
            yield spare, [gate for gate in inputs_of if gate in tied]
