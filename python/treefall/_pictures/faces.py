"""What is drawn for each element: its symbol, and the text around that."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from treefall import _model as model
from treefall._model.distributions import Unspecified
from treefall._model.elements import arguments
from treefall._model.formulas.curves import Curve
from treefall._model.near_one import complement, literal
from treefall._model.tree import details
from treefall._pictures import symbols
from treefall._pictures.lettering import Line, wrap
from treefall._pictures.symbols import Symbol

#: Font sizes in pixels.
NAME_SIZE, SMALL_SIZE = 11, 10

_PLAIN: dict[type, Symbol] = {
    model.And: symbols.AND,
    model.Or: symbols.OR,
    model.Xor: symbols.XOR,
    model.Not: symbols.NOT,
    model.Spare: symbols.SPARE,
    model.Seq: symbols.SEQ,
    model.Mutex: symbols.MUTEX,
    model.Inspection: symbols.INSPECTION,
    model.HouseEvent: symbols.HOUSE,
}


@dataclass(frozen=True)
class Face:
    symbol: Symbol
    #: The name and the label go in a box above the symbol, and the caption below it.
    name: Sequence[Line]
    label: Sequence[Line]
    caption: Sequence[Line]
    #: The label and the caption, uncut.
    description: str
    facts: Sequence[str]
    tooltip: str
    #: From 1, or 0 outside all clusters.
    cluster: int

    @property
    def tint(self) -> str:
        return symbols.TINTS[(self.cluster - 1) % len(symbols.TINTS)] if self.cluster else "#fff"

    def port(self, position: int) -> str:
        """Return the mark on an input, where inputs cannot be swapped."""
        if self.symbol.ports == "trigger":
            return "T" * (position == 0)
        return str(position + 1) * (self.symbol.ports == "order")


class Faces(dict[str, Face]):
    """Made on first use, since a picture may show little of a large tree."""

    def __init__(
        self,
        tree: model.FaultTree,
        clusters: Sequence[Collection[str]],
        captions: Mapping[str, Sequence[str]],
    ) -> None:
        self._tree, self._captions = tree, captions
        self._clusters = {name: n for n, names in enumerate(clusters, 1) for name in names}
        self._uses: Counter[str] = Counter()
        self._ties: dict[str, list[str]] = defaultdict(list)
        for element in tree.elements.values():
            self._uses.update(arguments(element))
            # These act from the side, so the element that they act on has to point to them.
            if isinstance(element, model.Dependency):
                for name in element.dependents:
                    self._ties[name].append(f"or by {_symbol(element).word.split()[0]}")
            elif isinstance(element, model.Inspection):
                for name in element.members:
                    self._ties[name].append("inspected")

    def __missing__(self, name: str) -> Face:
        element, annotation = self._tree.elements[name], details(self._tree).annotations.get(name)
        label = " ".join(annotation.label.split()) if annotation else ""
        symbol, facts = _symbol(element), self._facts(element)
        if symbol is symbols.EVENT and self._uses[name] > 1:
            symbol = symbols.REPEATED
        self[name] = Face(
            symbol,
            wrap(name, NAME_SIZE + 0.7, 4),  # Bold type is that much wider.
            wrap(label, SMALL_SIZE, 4),
            [line for fact in facts for line in wrap(fact, SMALL_SIZE, 9)],
            label,
            facts,
            "; ".join(filter(None, [name, label, *facts])),
            self._clusters.get(name, 0),
        )
        return self[name]

    def _facts(self, element: model.Element) -> list[str]:
        if isinstance(element, model.HouseEvent):
            return ["true" if element.state else "false"]
        if isinstance(element, model.Inspection):
            if element.period:
                return [f"every {_figure(element.period)}"]
            return [f"rate={_law(element.rate)} phases={element.phases}"]
        if not isinstance(element, model.BasicEvent):
            return list(self._captions.get(element.name, ()))
        facts = [_law(element.distribution), *["transient"] * element.transient]
        facts += [f"μ={_figure(element.repair_rate)}"] if element.repair_rate else []
        facts += [f"worn after {element.worn_after}"] if element.worn_after else []
        facts += ["enabler"] * element.enabler
        if element.name in details(self._tree).spares.module_of:
            facts.append(f"dormancy={_figure(element.dormancy)}")
        return facts + list(dict.fromkeys(self._ties[element.name]))


def _symbol(element: model.Element) -> Symbol:
    match element:
        case model.Vote():
            return symbols.VOTE._replace(word=f"{element.threshold}/{len(element.inputs)}")
        case model.Pand() | model.Por():
            symbol = symbols.PAND if isinstance(element, model.Pand) else symbols.POR
            return symbol._replace(word=f"{symbol.word}{'≤' if element.inclusive else '<'}")
        case model.Dependency() if complement(element.probability):
            return symbols.PDEP._replace(word=f"PDEP {_figure(element.probability)}")
        case model.Dependency():
            return symbols.FDEP
    return next((s for kind, s in _PLAIN.items() if isinstance(element, kind)), symbols.EVENT)


def _figure(value: float) -> str:
    """Keep the digits that a person typed. Round a computed value, but never to a certainty."""
    if value == 1 and complement(value):
        return literal(value)
    if float(typed := f"{value:.10g}") == value:
        return typed
    return str(value) if f"{value:g}" == "1" else f"{value:g}"


def _law(law: Any) -> str:
    match law:
        case model.Exponential(rate):
            return f"λ={_figure(rate)}"
        case model.Probability(value):
            return f"p={_figure(value)}"
        case Unspecified():
            return "no probability"
        case Curve():
            return "formula of time"
        case Real():
            return _figure(float(law))
    if not dataclasses.is_dataclass(law):
        # One of scipy.stats.
        named = (f"{name}={value}" for name, value in law.kwds.items())
        return " ".join([str(law.dist.name), *map(str, law.args), *named])
    fields = [f for f in dataclasses.fields(law) if getattr(law, f.name) != f.default]
    settings = (f"{f.name}={_law(getattr(law, f.name))}" for f in fields)
    return " ".join([type(law).__name__, *settings])
