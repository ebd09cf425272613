"""A tree as numbered nodes, in the few kinds that the analysis tells apart."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from treefall import _model as model
from treefall._model.distributions import OWN_LAWS, as_phases
from treefall._model.elements import static_threshold
from treefall._model.inspections import with_laws
from treefall._model.near_one import complement
from treefall._model.tree import details
from treefall._model.validation import has_output


class Kind(IntEnum):
    """The Rust core knows these by number, apart from inspections."""

    EVENT = 0
    STATIC = 1
    PAND = 2
    PAND_EXCLUSIVE = 3
    POR = 4
    POR_EXCLUSIVE = 5
    SPARE = 6
    DEPENDENCY = 7
    SEQ = 8
    MUTEX = 9
    NOT = 10
    XOR = 11
    INSPECTION = 12


GATES = frozenset(Kind) - {Kind.EVENT, Kind.DEPENDENCY, Kind.SEQ, Kind.MUTEX, Kind.INSPECTION}
BOOLEAN = frozenset({Kind.STATIC, Kind.NOT, Kind.XOR})
RESTRICTIONS = frozenset({Kind.SEQ, Kind.MUTEX})


@dataclass(slots=True)
class Node:
    name: str
    kind: Kind
    #: For a dependency, the trigger and one dependent.
    inputs: Sequence[int] = ()
    height: int = 0
    threshold: int = 0
    probability: float = 1.0
    #: None for a house event, and for the hidden event that is the shared coin of a PDEP.
    distribution: model.Distribution | None = None
    dormancy: float = 1.0
    is_transient: bool = False
    is_true: bool = False
    #: The input of a spare gate that names this node's module, if its activation matters.
    module: int | None = None
    #: Whether the order of declaration may decide one of its claims.
    is_tied: bool = False
    #: An event that is repaired in a way that no law describes, or an inspection.
    maintained: model.BasicEvent | model.Inspection | None = None
    #: The inspections that list it, if it is an event.
    inspections: Sequence[int] = ()
    is_enabler: bool = False

    @property
    def is_restored(self) -> bool:
        """Whether it is repaired, tested or inspected, or is an inspection."""
        law = self.distribution
        is_own = isinstance(law, model.Repairable | model.PeriodicTest) and law.can_recover
        return is_own or self.maintained is not None


class Graph:
    """Events and gates keep their order of declaration; all other elements follow."""

    def __init__(self, tree: model.FaultTree) -> None:
        self._tree, self.can_recover = tree, bool(details(tree).recovering)
        elements = (with_laws(tree.elements) if self.can_recover else tree.elements).values()
        outputs = list(filter(has_output, elements))
        self.index = {element.name: number for number, element in enumerate(outputs)}
        self.top = self.index[tree.top]
        self.nodes = [self._node(element, tree) for element in outputs]
        for element in elements if len(outputs) < len(elements) else ():
            if isinstance(element, model.Dependency) and element.probability > 0:
                self._add_dependency(element)
            elif isinstance(element, model.Seq):
                self.nodes.append(Node(element.name, Kind.SEQ, self._numbers(element.members)))
            elif isinstance(element, model.Mutex):
                members = self._numbers(dict.fromkeys(element.members))
                self.nodes.append(Node(element.name, Kind.MUTEX, members))
            elif isinstance(element, model.Inspection):
                self._add_inspection(element)
        self._link()

    @classmethod
    def of_nodes(cls, nodes: Mapping[int, Node], top: int) -> tuple["Graph", dict[int, int]]:
        """Return unrepaired nodes that read only each other as a graph, and their numbers in it."""
        local = {number: position for position, number in enumerate(sorted(nodes))}
        graph = cls.__new__(cls)
        graph.can_recover, graph.index, graph.top = False, {}, local.get(top, -1)
        graph.nodes = [
            replace(
                node,
                inputs=[local[item] for item in node.inputs],
                module=None if node.module is None else local[node.module],
            )
            for node in map(nodes.__getitem__, local)
        ]
        graph._link()  # noqa: SLF001
        return graph, local

    def _link(self) -> None:
        #: Nodes from here on stand for formulas of queries.
        self.size = len(self.nodes)
        #: For each node, the nodes that list it.
        self.readers: list[list[int]] = [[] for _ in self.nodes]
        readers = self.readers
        for number, node in enumerate(self.nodes):
            for item in node.inputs:
                readers[item].append(number)

    def _numbers(self, names: Iterable[str]) -> list[int]:
        return list(map(self.index.__getitem__, names))

    def _node(self, element: model.Element, tree: model.FaultTree) -> Node:
        name, known = element.name, details(tree)
        root = known.spares.module_of.get(name)
        module = None if root is None else self.index[root]
        if isinstance(element, model.BasicEvent):
            node = Node(name, Kind.EVENT)
            node.distribution, node.is_transient = element.distribution, element.transient
            node.maintained = element if element.repair_rate else None
            node.is_enabler = element.enabler
            if known.is_invented(name):
                # It is there to be a dependent, and is in no cut set or ranking.
                node.distribution = None
            elif not isinstance(element.distribution, OWN_LAWS):
                from treefall._model.foreign import Foreign

                node.distribution = Foreign(element.distribution)
            if module is not None and element.dormancy != 1 and _ages(element.distribution):
                node.dormancy, node.module = element.dormancy, module
            return node
        if not isinstance(element, model.Gate):
            is_true = isinstance(element, model.HouseEvent) and element.state
            return Node(name, Kind.EVENT, is_true=is_true)
        node = Node(name, Kind.STATIC, self._numbers(element.inputs), known.heights[name])
        if threshold := static_threshold(element):
            node.threshold = threshold
        elif isinstance(element, model.Not | model.Xor):
            node.kind = Kind.NOT if isinstance(element, model.Not) else Kind.XOR
        elif isinstance(element, model.Pand):
            node.kind = Kind.PAND if element.inclusive else Kind.PAND_EXCLUSIVE
        elif isinstance(element, model.Por):
            node.kind = Kind.POR if element.inclusive else Kind.POR_EXCLUSIVE
        else:
            node.kind, node.module, node.is_tied = Kind.SPARE, module, name in known.spares.tied
        return node

    def _add_dependency(self, dependency: model.Dependency) -> None:
        name, probability = dependency.name, dependency.probability
        trigger = self.index[dependency.trigger]
        if complement(probability) and len(dependency.dependents) > 1:
            coin = len(self.nodes)
            self.nodes.append(Node(name, Kind.EVENT))
            self.nodes.append(Node(name, Kind.DEPENDENCY, (trigger, coin), probability=probability))
            trigger, probability = coin, 1.0
        for dependent in self._numbers(dependency.dependents):
            ends = (trigger, dependent)
            self.nodes.append(Node(name, Kind.DEPENDENCY, ends, probability=probability))

    def _add_inspection(self, inspection: model.Inspection) -> None:
        members = list(dict.fromkeys(inspection.members))
        for name in members:
            if isinstance(event := self._tree.elements[name], model.BasicEvent):
                node = self.nodes[self.index[name]]
                node.maintained, node.inspections = event, (*node.inspections, len(self.nodes))
        inputs = self._numbers(members)
        self.nodes.append(Node(inspection.name, Kind.INSPECTION, inputs, maintained=inspection))

    def add_gate(self, name: str, threshold: int, inputs: Sequence[int]) -> int:
        """Add a static gate that only observes: it has no part in any spare module."""
        height = 1 + max((self.nodes[item].height for item in inputs), default=0)
        self.nodes.append(Node(name, Kind.STATIC, inputs, height, threshold))
        self.readers.append([])
        for item in inputs:
            self.readers[item].append(len(self.nodes) - 1)
        return len(self.nodes) - 1

    def add_negation(self, number: int) -> int:
        """Likewise."""
        negation = self.add_gate(f"not {self.nodes[number].name}", 0, [number])
        self.nodes[negation].kind = Kind.NOT
        return negation

    def fold_constants(self) -> None:
        """Take what is sure or impossible out of the gates that read it, if all is static."""
        nodes = self.nodes
        if not all(node.kind is Kind.EVENT or node.kind in BOOLEAN for node in nodes):
            return
        known: dict[int, bool] = {}
        for number in sorted(range(len(nodes)), key=lambda number: nodes[number].height):
            node = nodes[number]
            if node.kind is Kind.EVENT:
                law = node.distribution
                if type(law) is model.Probability and not (law.value and complement(law.value)):
                    node.distribution, node.is_true = None, law.value > 0
                if node.distribution is None:
                    known[number] = node.is_true
            elif node.kind is Kind.NOT and node.inputs[0] in known:
                known[number] = not known[node.inputs[0]]
            elif node.kind is Kind.STATIC and not known.keys().isdisjoint(node.inputs):
                node.threshold -= sum(known.get(item, False) for item in node.inputs)
                node.inputs = [item for item in node.inputs if item not in known]
                if not 0 < node.threshold <= len(node.inputs):
                    known[number] = node.threshold <= 0
                    node.threshold, node.inputs = int(not known[number]), ()

    def causes(self, event: int) -> list[int]:
        """Return the dependencies that can fail an event."""
        return [
            reader
            for reader in self.readers[event]
            if self.nodes[reader].kind is Kind.DEPENDENCY and self.nodes[reader].inputs[1] == event
        ]

    def sources(self, number: int) -> Iterator[int]:
        """Yield what a node reads: its inputs or causes, inspections, its module, or the top."""
        node = self.nodes[number]
        yield from self.causes(number) if node.kind is Kind.EVENT else node.inputs
        yield from node.inspections
        if node.module is not None:
            yield node.module
        if node.is_transient:
            yield self.top

    def below(self, starts: Iterable[int]) -> set[int]:
        """Return these nodes, their inputs if they are gates, and so on."""
        found: set[int] = set()
        pending = list(starts)
        while pending:
            if (number := pending.pop()) not in found:
                found.add(number)
                if self.nodes[number].kind in GATES:
                    pending.extend(self.nodes[number].inputs)
        return found

    def influences(self, observed: Iterable[int]) -> set[int]:
        """Return the observed nodes and all that can affect when they fail."""
        found: set[int] = set()
        climbed: set[int] = set()
        pending = list(observed)
        while pending:
            number = pending.pop()
            if number in found:
                continue
            found.add(number)
            pending.extend(self.sources(number))
            pending.extend(r for r in self.readers[number] if self.nodes[r].kind is Kind.SPARE)
            # A restriction on any gate above an event can forbid that event's failure.
            above = [number]
            while above:
                if (lower := above.pop()) not in climbed:
                    climbed.add(lower)
                    for reader in self.readers[lower]:
                        if self.nodes[reader].kind in GATES:
                            above.append(reader)
                        elif self.nodes[reader].kind in RESTRICTIONS:
                            pending.append(reader)
        return found

    def relevant_names(self, root: int) -> set[str]:
        """Return the elements that bear on a node. Some inspections have become laws."""
        names = {self.nodes[number].name for number in self.influences([root])}
        tests = (e for e in self._tree.elements.values() if isinstance(e, model.Inspection))
        periodic = (e for e in tests if e.period and not names.isdisjoint(e.members))
        return names | {inspection.name for inspection in periodic}

    def has_repair(self, numbers: Iterable[int]) -> bool:
        return self.can_recover and any(self.nodes[number].is_restored for number in numbers)


def _ages(distribution: model.Distribution) -> bool:
    phases = as_phases(distribution)
    return phases[0] > 0 if phases else not isinstance(distribution, model.Probability)
