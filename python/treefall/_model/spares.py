"""Spare modules: which elements wake together when a spare gate starts to use an input."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import NamedTuple

from treefall._errors import Remark, quoted
from treefall._model.elements import BasicEvent, Gate, Spare, arguments, is_true
from treefall._model.validation import Elements, refuse


class SpareModules(NamedTuple):
    #: For each element outside the top module, the spare-gate input that names its module.
    module_of: Mapping[str, str]
    #: Spare gates that may need one spare in the same step, so that their order matters.
    tied: frozenset[str] = frozenset()
    warnings: Sequence[Remark] = ()


def find_spare_modules(top: str, elements: Elements, restored: Set[str]) -> SpareModules:
    """Find the spare modules of an acyclic tree, or raise a ModelError.

    Args:
        restored: The elements that repair can bring up again.
    """
    spares = [gate for gate in elements.values() if isinstance(gate, Spare)]
    if not spares:
        return SpareModules({})
    walker = _Walker(elements)
    top_module = set(walker.walk(top))
    problems = list(_listing_problems(top, spares))
    warnings = []
    shared = _shared_hot_events(spares, elements) - top_module
    walker.isolate(shared)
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
            elif module_of.setdefault(name, root) != root and name not in shared:
                message = (
                    f'the spare modules of "{module_of[name]}" and "{root}" overlap in "{name}"; '
                    "give each its own events and gates, and link them by an FDEP if need be"
                )
            else:
                continue
            problems.append(Remark(message, gate, root))
            break
    refuse(problems)
    # Only through what modules share, or true house events, can one step reach two spare gates.
    can_tie = warnings or shared or sum(map(is_true, elements.values())) > 1
    ties = list(_ties(spares, elements)) if can_tie else []
    for spare, gates in ties:
        message = (
            f'spare gates {quoted(gates)} may need "{spare}" in the same step; '
            "the lower gate then gets it, and at equal height the one declared first"
        )
        warnings.append(Remark(message, gates[0], spare))
    for spare, gates in _rivals(spares, restored) if restored else ():
        message = (
            f'spare gates {quoted(gates)} can compete for "{spare}" after a repair; '
            "the lower gate then gets it, and at equal height the one declared first"
        )
        warnings.append(Remark(message, gates[0], spare))
        ties.append((spare, gates))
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

    def isolate(self, events: Set[str]) -> None:
        """Have walks end at these events."""
        for name in events:
            self._neighbours[name] = []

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


def _shared_hot_events(spares: Sequence[Spare], elements: Elements) -> set[str]:
    """Return the events that modules may share: hot ones, where no one gate lists two of them."""
    listed_by: dict[str, set[str]] = defaultdict(set)
    for spare in spares:
        for root in spare.inputs:
            listed_by[root].add(spare.name)
    users: dict[str, list[str]] = defaultdict(list)
    for root in listed_by:
        seen, pending = {root}, [root]
        while pending:
            element = elements[pending.pop()]
            if isinstance(element, BasicEvent) and element.dormancy == 1:
                users[element.name].append(root)
            elif isinstance(element, Gate) and not isinstance(element, Spare):
                pending.extend(set(element.inputs) - seen)
                seen.update(element.inputs)
    gates = {
        name: [gate for root in roots for gate in listed_by[root]]
        for name, roots in users.items()
        if len(roots) > 1 and name not in listed_by
    }
    return {name for name, above in gates.items() if len(set(above)) == len(above)}


def _rivals(spares: Sequence[Spare], restored: Set[str]) -> Iterator[tuple[str, list[str]]]:
    """Yield each spare that several gates can wait for."""
    waiting: dict[str, list[Spare]] = defaultdict(list)
    for gate in spares:
        for name in dict.fromkeys(gate.inputs[1:]):
            waiting[name].append(gate)
    # A repair anywhere among gates that share can free a spare for another of them.
    rivals = {name: [gate.name for gate in gates] for name, gates in waiting.items() if gates[1:]}
    if any(not restored.isdisjoint(gates) for gates in rivals.values()):
        yield from rivals.items()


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
