"""A tree under many trials: as lanes of one sweep where that is enough, or else one by one."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from treefall._decomposition.graph import Kind
from treefall._engine.diagrams import Shelf
from treefall._engine.engine import Engine
from treefall._engine.evaluator import MOST_ENTRIES, Evaluator
from treefall._errors import ModelError, UsageError, did_you_mean
from treefall._formats import changes
from treefall._formats.open_psa import terms
from treefall._formats.reading import read, settable_names
from treefall._formats.source import Source, decode
from treefall._measures.uncertainty.deviates import quantiles
from treefall._measures.uncertainty.draws import Block, Design, deviate_names, random_nodes
from treefall._model import BasicEvent, Exponential, FaultTree, Probability
from treefall._model.distributions import Floats
from treefall._model.formulas.constants import PARAMETER, Constant
from treefall._model.formulas.graphs import in_order
from treefall._model.tree import assemble, details

#: The default numbers of trials.
IN_LANES, ONE_BY_ONE = 10_000, 1_000
_UNIT_FIELDS = ("probability", "initial", "test_damage", "coverage", "bad_restart")


def attachable(tree: FaultTree, others: Sequence[Any] = ()) -> set[str]:
    """Return the fields and the parameters of Open-PSA that can be given a distribution."""
    roots = [*details(tree).extras.uncertain.expressions(), *others]
    names = {node.key for node in in_order(roots) if getattr(node, "operator", None) == PARAMETER}
    fields = (name for e in tree.elements.values() for name in changes.field_names(e))
    return names | set(filter(changes.is_field, fields))


class Trials:
    """`others` has further expressions by their owners, which share the draws."""

    def __init__(
        self,
        engine: Engine,
        time: float,
        distributions: Mapping[str, Any],
        others: Mapping[str, Any] | None = None,
        *,
        is_whole: bool = True,
    ) -> None:
        self._engine, self._time, tree = engine, time, engine.tree
        self._laws = {name: quantiles(name, law) for name, law in distributions.items()}
        uncertain, others = details(tree).extras.uncertain, others or {}
        own = {
            name: expression
            for name, (law, expression) in uncertain.events.items()
            if getattr(tree.elements.get(name), "distribution", None) == law
        }
        self._random = random_nodes([*own.values(), *uncertain.decided], distributions)
        if any(id(condition) in self._random for condition in uncertain.decided):
            raise ModelError(
                "a condition that is uncertain chooses between instructions or formulas of time, "
                "which no trial can follow; write it as an event"
            )
        self._events = {name: x for name, x in own.items() if id(x) in self._random}
        known = attachable(tree, list(others.values())) if distributions else set()
        self._fields = [name for name in distributions if name in known and changes.is_field(name)]
        #: Parameters of Galileo and JSON, which only reading the files again can change.
        self._reread = [name for name in distributions if name not in known and is_whole]
        if self._reread:
            self._check_reread(known)
        self.deviates = deviate_names({**self._events, **others}, distributions)
        self.varied = {*self._events, *(name.rpartition(":")[0] for name in self._fields)}

    def _sources(self) -> list[Source]:
        origin = details(self._engine.tree).origin
        sources = [] if origin.is_changed else [decode(*file) for file in origin.inputs]
        for source in sources:
            source.neighbours = {name: decode(name, data) for name, data in origin.included}
        return sources

    def _check_reread(self, known: set[str]) -> None:
        tree = self._engine.tree
        origin = details(tree).origin
        settable = set(settable_names(self._sources(), origin.dialect, origin.tables))
        for name in self._reread:
            if name not in settable or name in tree.elements or changes.is_field(name):
                remedy = did_you_mean(name, known | settable, 'name one, such as "Pump:rate"')
                raise UsageError(f'"{name}" is no parameter, and no field of an event; {remedy}')

    def design(self, trials: int) -> Design:
        return Design(self.deviates, list(self._laws), trials, self._engine.options.seed)

    def blocks(self, design: Design) -> Iterator[tuple[slice, Block]]:
        for chunk, uniforms in design.blocks():
            with self._engine.watch.stage("trials", chunk.start / design.trials):
                yield chunk, Block(design, uniforms, self._laws, self._time)

    def lanes(self, roots: Sequence[int]) -> Evaluator | None:
        """Return the evaluator, if all that varies is a variable of the diagram by itself."""
        engine, graph = self._engine, self._engine.graph
        if self._reread or engine.options.method != "auto":
            return None
        plan = engine.plan(roots)
        hidden = {graph.nodes[n].name for cluster in plan.clusters for n in cluster.members}
        for name in self.varied:
            element = engine.tree.elements[name]
            if name in hidden or not isinstance(element, BasicEvent):
                return None
            node = graph.nodes[graph.index[name]]
            if node.distribution != element.distribution or f"{name}:repair_rate" in self._fields:
                return None
        if plan.has_choices or not set(roots).isdisjoint(plan.hidden()):
            return None
        return engine.evaluator(roots, plan)

    def swept(self, evaluator: Evaluator, block: Block) -> Floats:
        """Return the probability of each root (rows) in each trial."""
        skeleton, weights, nodes = evaluator.skeleton, evaluator.weights, self._engine.graph.nodes
        point = weights.table(np.array([self._time]))[weights.rows]
        variables = enumerate(map(nodes.__getitem__, skeleton.nodes[: len(skeleton.laws)]))
        chances = {
            variable: self._chance(node.name, block)
            for variable, node in variables
            if node.name in self.varied and node.kind is Kind.EVENT
        }
        rows, parts = np.arange(len(point), dtype=np.uint32), []
        evaluator.expect(block.size)
        step = max(16, MOST_ENTRIES // (len(point) + 1))
        for start in range(0, block.size, step):
            table = np.repeat(point, min(step, block.size - start), axis=1)
            for variable, chance in chances.items():
                table[2 * variable] = chance[start : start + step]
                table[2 * variable + 1] = 1 - table[2 * variable]
            with evaluator.stage("sweeps"):
                parts.append(evaluator.sweep().run(table, rows, self._engine.options.threads))
        return np.concatenate(parts).reshape(block.size, -1).T

    def _chance(self, name: str, block: Block) -> Floats:
        event: Any = self._engine.tree.elements[name]
        fields = [field for field in self._fields if field.rpartition(":")[0] == name]
        if not fields:
            values = block.value(self._events[name])
        elif type(event.distribution) is Probability:
            values = block.attached[fields[0]]
        elif type(event.distribution) is Exponential:
            values = -np.expm1(-block.clipped(block.attached[fields[0]]) * self._time)
        else:
            events = (self._changed({name: event}, block, i)[name] for i in range(block.size))
            values = np.array([float(own.distribution.cdf(self._time)) for own in events])
        if np.isnan(values).any():
            raise ModelError(
                f'the probability of "{name}" is undefined in some trials; bound its data'
            )
        return block.clipped(values, 1)

    def _changed(self, elements: dict[str, Any], block: Block, trial: int) -> dict[str, Any]:
        """Give these elements the values of one trial."""
        for name in self._events.keys() & elements.keys():
            law = self._law(name, block, trial)
            elements[name] = dataclasses.replace(elements[name], distribution=law)
        values = {}
        for field in (x for x in self._fields if x.rpartition(":")[0] in elements):
            kind, drawn = field.rpartition(":")[2], block.attached[field]
            most = 1 if kind in _UNIT_FIELDS else np.inf
            values[field] = float((drawn if kind == "mu" else block.clipped(drawn, most))[trial])
        if problems := changes.change(elements, values):
            raise ModelError(*(f"in a trial, {problem}" for problem in problems))
        return elements

    def _law(self, name: str, block: Block, trial: int) -> Any:
        def at(values: Any) -> Constant:
            return Constant.of(float(values[trial] if np.ndim(values) else values))

        root = self._events[name]
        if isinstance(root, Constant):
            return Probability(at(block.clipped(block.value(root), 1)).value)
        made: dict[int, terms.Expression] = {}
        for node in (node for node in in_order([root]) if isinstance(node, terms.Term)):
            pairs = zip(node.arguments, block.arguments(node), strict=True)
            inputs = [made[id(x)] if isinstance(x, terms.Term) else at(value) for x, value in pairs]
            made[id(node)] = terms.apply(node.operator, inputs) if inputs else terms.TIME
        places = details(self._engine.tree).places
        return terms.law_of(made[id(root)], f'event "{name}"', lambda: places[name].locate(None))

    def one_by_one(self, block: Block, compute: Callable[[Engine], Sequence[float]]) -> Floats:
        """Return what `compute` gives (rows) for the tree of each trial."""
        engine, found = self._engine, []
        shelf = engine.cache("trials").setdefault("shelf", Shelf())
        origin, tree = details(engine.tree).origin, engine.tree
        sources = self._sources() if self._reread else []
        for trial in range(block.size):
            if self._reread:
                drawn = {
                    name: float(block.clipped(block.attached[name])[trial]) for name in self._reread
                }
                how: dict[str, Any] = {"dialect": origin.dialect, "phase": origin.phase}
                how["tables"] = origin.tables
                tree = read(sources, engine.tree.top, dict(origin.parameters) | drawn, **how)
            elements = self._changed(dict(tree.elements), block, trial)
            own = assemble(tree.top, elements.values(), details(tree))
            found.append(compute(engine.beside(own, shelf)))
        return np.array(found, float).T
