"""Walks every path of the event trees, from each initiating event."""

from collections.abc import Iterator, Mapping
from collections.abc import Sequence as Many
from typing import Any, NamedTuple

from treefall._errors import ModelError, remarks
from treefall._formats.open_psa.alignments import Phase
from treefall._formats.open_psa.layer import SETTERS, Layer, Tree, body
from treefall._formats.open_psa.markup import Node
from treefall._formats.open_psa.scopes import Scope
from treefall._formats.open_psa.terms import Expression
from treefall._formats.open_psa.variants import Settings, Variants, with_setting
from treefall._model.formulas.constants import Constant
from treefall._model.plant import MAX_PATHS, MAX_STEPS, too_many_paths
from treefall._model.ranges import FINITE
from treefall._model.sequences import Factor, Literal, Path, Sequence

#: What is left to do: the next node and the rest, or None.
Agenda = tuple[Node, Any] | None


class _Collected(NamedTuple):
    """It is worked out only when the path ends, as a later setting can act backwards."""

    node: Node
    settings: Settings
    states: Mapping[str, str]


class _State(NamedTuple):
    tree: Tree | None
    settings: Settings = frozenset()
    collected: tuple[_Collected, ...] = ()
    #: Those of the current tree.
    states: Mapping[str, str] = {}
    forks: tuple[tuple[str, str], ...] = ()
    sequence: str | None = None


def _first(nodes: Many[Node], rest: Agenda) -> Agenda:
    for node in reversed(nodes):
        rest = (node, rest)
    return rest


class Walker:
    def __init__(self, layer: Layer, variants: Variants) -> None:
        self._layer, self._variants = layer, variants
        self._initiator, self._paths, self._steps = "", 0, 0
        self._values: dict[object, Expression] = {}

    def settings_of(self, phase: Phase) -> Settings:
        self._layer.check_instructions(phase.instructions)
        (state,) = self._run(_first(phase.instructions, None), _State(None))
        if state.collected:
            raise state.collected[0].node.error("a phase can only set things; collect in a tree")
        return state.settings

    def sequences(self, phases: Many[Phase], constraint: str | None) -> Iterator[Sequence]:
        layer = self._layer
        for initiator, tree in layer.tree_of.items():
            self._initiator = initiator
            frequency, given = self._start(layer.initiators[initiator])
            # A phase can change the frequency, which is then one more factor.
            varies = frequency is not None and self._differs(frequency, phases)
            paths: dict[str, list[Path]] = {name: [] for name in self._reported(tree)}
            each: Many[Phase | None] = phases or [None]
            for phase in each:
                settings = self.settings_of(phase) if phase else frozenset()
                factors = [Factor(phase.name, phase.fraction)] if phase else []
                if varies and frequency:
                    factors.append(Factor("", self._amount(_Collected(frequency, settings, {}))))
                collected = (_Collected(given, settings, {}),) if given else ()
                start = _State(layer.trees[tree], settings, collected)
                for end in self._run(_first(body(layer.trees[tree].start), None), start):
                    path = self._path(end, factors, constraint)
                    paths.setdefault(str(end.sequence), []).append(path)
            value: Expression | float | None = None
            if frequency:
                settings = self.settings_of(phases[0]) if phases else frozenset()
                value = 1.0 if varies else self._amount(_Collected(frequency, settings, {}))
            for name, own in paths.items():
                states = tuple(layer.end_states.get((initiator, name), ()))
                yield Sequence(initiator, tree, name, tuple(own), value, states)

    def _differs(self, frequency: Node, phases: Many[Phase]) -> bool:
        values = (self._amount(_Collected(frequency, self.settings_of(p), {})) for p in phases)
        return len(set(values)) > 1

    def _reported(self, tree: str) -> list[str]:
        """Return the sequences of a tree and of those that it links to, reached or not."""
        layer, trees = self._layer, [tree]
        for name in trees:
            trees.extend(sorted(layer.links(name).difference(trees)))
        names = (name for own in trees for name in layer.own[own])
        return [name for name in names if not layer.links_of(name)]

    def _start(self, initiator: Node) -> tuple[Node | None, Node | None]:
        """Return the expression of its frequency, and the formula that it stands for."""
        content = body(initiator)
        if not content:
            return None, None
        tag = content[0].tag
        if len(content) > 1 or tag not in ("parameter", "frequency", "basic-event", "gate"):
            remedy = "give one <parameter>, <frequency>, <basic-event> or <gate>"
            raise content[-1].error(f"this content of an initiator cannot be analysed; {remedy}")
        if tag in ("basic-event", "gate"):
            return None, content[0]
        return content[0].expect(1)[0] if tag == "frequency" else content[0], None

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS or self._paths > MAX_PATHS:
            raise too_many_paths()

    def _run(self, agenda: Agenda, start: _State) -> Iterator[_State]:
        """Yield the state at the end of each path."""
        pending = [(agenda, start)]
        while pending:
            agenda, state = pending.pop()
            if agenda is None:
                self._paths += 1
                self._spend(len(state.collected) // 2)
                yield state
                continue
            self._spend(1 + len(state.collected) // 64)
            node, rest = agenda
            try:
                pending.extend(reversed(list(self._step(node, rest, state))))
            except ModelError as error:
                raise (error if remarks(error)[0].location else node.error(str(error))) from None

    def _step(self, node: Node, rest: Agenda, state: _State) -> Iterator[tuple[Agenda, _State]]:
        layer, tag, tree = self._layer, node.tag, state.tree
        if tag == "fork":
            name = node.get("functional-event")
            if name in state.states:
                raise node.error(f'a path forks twice on "{name}"; remove one of the forks')
            label = _label(tree.functional[name]) if tree else name
            for path in node.children:
                states = {**state.states, name: path.get("state")}
                forks = (*state.forks, (label, path.get("state")))
                yield _first(body(path), rest), state._replace(states=states, forks=forks)
        elif tag == "branch" and tree:
            yield _first(body(tree.branches[node.get("name")]), rest), state
        elif tag == "sequence":
            name = node.get("name")
            yield _first(body(layer.sequences[name]), rest), state._replace(sequence=name)
        elif tag == "event-tree":
            if state.sequence is None or rest is not None:
                raise node.error("a link must be the last thing that a sequence does; move it")
            linked = layer.trees[node.get("name")]
            yield (
                _first(body(linked.start), None),
                state._replace(tree=linked, states={}, sequence=None),
            )
        elif tag in ("rule", "block"):
            inner = body(layer.rules[node.get("name")]) if tag == "rule" else node.children
            yield _first(inner, rest), state
        elif tag == "if":
            condition, then, *otherwise = node.children
            yield _first([then] if self._holds(condition, state) else otherwise, rest), state
        elif tag in SETTERS:
            yield rest, self._set(node, state)
        else:
            collected = _Collected(node, state.settings, state.states)
            yield rest, state._replace(collected=(*state.collected, collected))

    def _set(self, node: Node, state: _State) -> _State:
        setting = self._variants.setting(
            node, lambda content: self._value(_Collected(content, state.settings, state.states))
        )
        direction = "forward"
        if "direction" in node.attributes:
            direction = node.word("direction", "forward", "backward", "both")
        if direction != "backward":
            state = state._replace(settings=with_setting(state.settings, setting))
        if direction != "forward":
            earlier = (
                c._replace(settings=with_setting(c.settings, setting)) for c in state.collected
            )
            state = state._replace(collected=tuple(earlier))
            self._spend(len(state.collected))
        return state

    def _value(self, item: _Collected) -> Expression:
        expressions, initiator = self._variants.expressions(item.settings), self._initiator

        def test(node: Node) -> bool:
            name, is_of_initiator = node.get("name"), node.tag == "test-initiating-event"
            trees = self._layer.trees.values()
            tables = [self._layer.initiators] if is_of_initiator else [t.functional for t in trees]
            if not any(name in table for table in tables):
                raise node.error(f'"{name}" is not defined; correct the name in this test')
            return (
                name == initiator if is_of_initiator else item.states.get(name) == node.get("state")
            )

        tests = (x for x in (item.node, *item.node.descendants()) if x.tag.startswith("test-"))
        key = (item.node.element, id(expressions), *map(test, tests))
        if key not in self._values:
            expressions.test = test
            try:
                self._values[key] = expressions.only([item.node], "this instruction", Scope())
            finally:
                expressions.test = None
        return self._values[key]

    def _holds(self, condition: Node, state: _State) -> bool:
        value = self._value(_Collected(condition, state.settings, state.states))
        if not isinstance(value, Constant):
            raise condition.error("this condition depends on the mission time; make it constant")
        decided = self._variants.expressions(state.settings).decided
        decided.extend([] if any(value is other for other in decided[-8:]) else [value])
        return FINITE.check(value.value, "the condition") != 0

    def _amount(self, item: _Collected) -> Expression:
        value = self._value(item)
        if isinstance(value, Constant) and not (value.value >= 0 and value.value < 2.0**1023):
            raise item.node.error(f"this factor is {value.value:g}; it must be finite, 0 or more")
        return value

    def _path(self, end: _State, first: Many[Factor], constraint: str | None) -> Path:
        variants, factors = self._variants, list(first)
        literals: list[Literal] = []
        for item in end.collected:
            is_instruction = item.node.tag.startswith("collect-")
            content = item.node.children[0] if is_instruction else item.node
            if item.node.tag == "collect-expression":
                value = self._amount(item._replace(node=content))
                key = (id(item.node.element), value if isinstance(value, Constant) else id(value))
                factors.append(Factor(key, value))
                continue
            try:
                name, holds = variants.formula(content)
                literals.append((variants.under(name, item.settings), holds))
            except ModelError as error:
                raise (error if remarks(error)[0].location else content.error(str(error))) from None
        if constraint:
            literals.append((variants.under(constraint, end.settings), True))
        if originals := variants.draft.originals:
            events = variants.below(name for name, _ in literals)
            seen: dict[str, str] = {}
            for name in sorted(events):
                if seen.setdefault(original := originals.get(name, name), name) != name:
                    raise end.collected[-1].node.error(
                        f'a path collects "{original}" with two different probabilities; '
                        'set it before the first, or with direction="both"'
                    )
        return Path(tuple(literals), tuple(factors), end.forks)


def _label(functional: Node) -> str:
    """Files that tools write have numbered names, and the real ones as labels."""
    labels = (
        " ".join((x.element.text or "").split()) for x in functional.children if x.tag == "label"
    )
    return next(labels, "") or functional.get("name")
