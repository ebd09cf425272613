"""The cut sets that SAPHIRE finds, as those of another tree.

A negated event becomes an event of its own. A success has no factor unless its flag says so, but
deletes the sets that would fail it; so does the presence of an event together with its negation.
"""

from collections.abc import Iterable, Mapping

from treefall._engine.engine import Engine
from treefall._errors import ModelError
from treefall._formats.names import FreshNames
from treefall._formats.stored import gate
from treefall._model import BasicEvent, Element, Gate, HouseEvent, Not, Probability
from treefall._model.details import Details
from treefall._model.elements import static_threshold
from treefall._model.near_one import complement
from treefall._model.sequences import Flag, Literal
from treefall._model.tree import assemble, details, refusal

_NO_FLAG = Flag("", 1.0)


class Rails:
    """Builds the tree, without negation but at its very top. Events count as they are at `time`."""

    def __init__(self, engine: Engine, time: float, flags: Mapping[str, Flag]) -> None:
        self._engine, self._time, self._flags = engine, time, flags
        if len(engine.graph.index) < len(engine.tree.elements):
            raise ModelError(
                "SAPHIRE has no dependencies or restrictions; ask for rare-event or mcub"
            )
        self._fresh = FreshNames(engine.tree.elements)
        self._elements: dict[str, Element] = {}
        self._names: dict[Literal, str] = {}
        #: What each event stands for.
        self._events: dict[str, Literal] = {}
        self._false = self._add(HouseEvent(self._fresh.numbered("#"), False))

    def _add(self, element: Element) -> str:
        self._elements[element.name] = element
        return element.name

    def _gate(self, threshold: int, inputs: Iterable[str]) -> str:
        inputs = list(inputs)
        name = self._fresh.numbered("#")
        return self._add(
            gate(name, threshold, inputs) if inputs else HouseEvent(name, not threshold)
        )

    def _event(self, literal: Literal, chance: float) -> str:
        name, holds = literal
        own = name if holds else self._fresh.like(f"/{name}")
        self._events[own] = literal
        return self._add(BasicEvent(own, Probability(chance)))

    def _logic(self, root: Literal) -> str:
        tree, pending = self._engine.tree, [root]
        while pending:
            name, holds = literal = pending[-1]
            element = tree.elements[name]
            if literal in self._names:
                pending.pop()
            elif isinstance(element, HouseEvent):
                self._names[literal] = self._gate(int(element.state != holds), [])
            elif isinstance(element, BasicEvent):
                self._engine.require_values([self._engine.number(name)])
                law = element.distribution
                chance = law.cdf(self._time) if holds else law.sf(self._time)
                self._names[literal] = self._event(literal, float(chance))
            else:
                threshold = 1 if isinstance(element, Not) else static_threshold(element)
                if not threshold or not isinstance(element, Gate):
                    raise refusal(
                        tree, name, "has no meaning in SAPHIRE", "ask for rare-event or mcub"
                    )
                below = [(item, holds != isinstance(element, Not)) for item in element.inputs]
                if missing := [item for item in below if item not in self._names]:
                    pending.extend(missing)
                    continue
                needed = threshold if holds else len(below) - threshold + 1
                self._names[literal] = self._gate(needed, map(self._names.__getitem__, below))
        return self._names[root]

    def _stand_in(self, name: str, holds: bool) -> str:
        if not isinstance(self._engine.tree.elements[name], Gate):
            return self._logic((name, holds))
        if (literal := (f"{name}#stand-in", holds)) not in self._names:
            value = min(self._flags[name].value, 1.0)
            self._names[literal] = self._event(literal, value if holds else complement(value))
        return self._names[literal]

    def sequence(self, literals: Iterable[Literal]) -> str:
        """Return the gate whose minimal cut sets are those of the sequence."""
        needed, deleting = [], []
        for name, holds in literals:
            letter = self._flags.get(name, _NO_FLAG).letter
            if letter not in ("", "I", "W", "Y", "Z"):
                raise ModelError(
                    f'"{name}" has the process flag {letter}, whose rule is not known; '
                    "ask for the exact value, or for rare-event or mcub"
                )
            if letter == "Y" or (letter == "W" and not holds):
                needed.append(self._stand_in(name, holds))
            elif holds or letter == "I":
                needed.append(self._logic((name, holds)))
            else:
                deleting.append(self._logic((name, True)))
        logic = self._gate(len(needed), needed)
        read = {self._events[name]: name for name in self._below(logic) if name in self._events}
        pairs = (
            [own, read[x, True]]
            for (x, holds), own in read.items()
            if not holds and (x, True) in read
        )
        deleting += [self._gate(2, pair) for pair in pairs]
        if not deleting:
            return logic
        kept = self._add(Not(self._fresh.numbered("#"), [self._gate(1, deleting)]))
        return self._gate(2, [logic, kept])

    def _below(self, root: str) -> list[str]:
        found, seen = [root], {root}
        for name in found:
            new = [
                x
                for x in dict.fromkeys(getattr(self._elements[name], "inputs", ()))
                if x not in seen
            ]
            seen.update(new)
            found.extend(new)
        return found

    def engine(self) -> Engine:
        known = Details(places=details(self._engine.tree).places)
        return self._engine.beside(assemble(self._false, self._elements.values(), known))
