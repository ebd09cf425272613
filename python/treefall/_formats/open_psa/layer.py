"""The definitions above the fault trees: initiators, event trees, rules and consequences."""

import graphlib
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from treefall._errors import Remark, did_you_mean, quoted
from treefall._formats.draft import already_defined
from treefall._formats.open_psa.markup import Node
from treefall._formats.open_psa.scopes import LAYER_TAGS, Scope, contents

SETTERS = ("set-house-event", "set-gate", "set-basic-event", "set-parameter")
INSTRUCTIONS = (*SETTERS, "collect-formula", "collect-expression", "if", "block", "rule")
_ENDS = ("fork", "branch", "sequence")
_OF_TREES = ("define-functional-event", "define-sequence", "define-branch", "initial-state")


def body(node: Node) -> list[Node]:
    return contents(node, Scope())[0]


def _define(table: dict[str, Node], node: Node) -> None:
    if (first := table.setdefault(node.get("name"), node)) is not node:
        raise node.error(str(already_defined(node.get("name"), first.location)))


def _find(table: Mapping[str, object], node: Node, noun: str, key: str = "name") -> str:
    if (name := node.get(key)) not in table:
        remedy = did_you_mean(name, table, "define it or correct the name")
        raise node.error(f'{noun} "{name}" is not defined; {remedy}')
    return name


def _refuse_cycles(uses: Mapping[str, Iterable[str]], table: Mapping[str, Node], noun: str) -> None:
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1][1:]
        raise table[cycle[0]].error(f"{noun} {quoted(cycle)} form a cycle; break it") from None


def _named(node: Node, tag: str) -> list[str]:
    return [item.get("name") for item in node.descendants() if item.tag == tag]


class Tree(NamedTuple):
    name: str
    start: Node
    functional: dict[str, Node]
    branches: dict[str, Node]


class Layer:
    """All of it, checked: every name is defined, and nothing forms a cycle."""

    def __init__(self, nodes: Iterable[Node]) -> None:
        self._tables: dict[str, dict[str, Node]] = {tag: {} for tag in LAYER_TAGS}
        for node in nodes:
            _define(self._tables[node.tag], node)
        self.rules, self.initiators = (
            self._tables[f"define-{x}"] for x in ("rule", "initiating-event")
        )
        self.sequences: dict[str, Node] = {}
        #: The sequences that each tree defines.
        self.own: dict[str, list[str]] = {}
        self.notes: list[Remark] = []
        definitions = self._tables["define-event-tree"]
        self.trees = {name: self._tree(name, node) for name, node in definitions.items()}
        for tree in self.trees.values():
            for node in (tree.start, *tree.branches.values()):
                self._check_branch(tree, node, -1)
            uses = {name: _named(node, "branch") for name, node in tree.branches.items()}
            _refuse_cycles(uses, tree.branches, "branches")
        for node in (*self.rules.values(), *self.sequences.values()):
            self.check_instructions(body(node), allows_links=True)
        _refuse_cycles(
            {k: _named(node, "rule") for k, node in self.rules.items()}, self.rules, "rules"
        )
        _refuse_cycles({k: self.links(k) for k in self.trees}, definitions, "linked event trees")
        self.tree_of = self._assign_trees()
        self.end_states = self._end_states()

    def _tree(self, name: str, node: Node) -> Tree:
        functional: dict[str, Node] = {}
        branches: dict[str, Node] = {}
        starts, known = [], len(self.sequences)
        tables = dict(zip(_OF_TREES, (functional, self.sequences, branches), strict=False))
        for child in body(node):
            if child.tag in tables:
                _define(tables[child.tag], child)
            elif child.tag == "initial-state":
                starts.append(child)
            else:
                raise child.unexpected("part of an event tree", _OF_TREES)
        if len(starts) != 1:
            raise node.error(f'event tree "{name}" needs exactly one <initial-state>')
        self.own[name] = list(self.sequences)[known:]
        return Tree(name, starts[0], functional, branches)

    def _check_branch(self, tree: Tree, node: Node, last_fork: int) -> None:
        *instructions, end = body(node) or [node]
        if end.tag not in _ENDS:
            raise end.error("a branch must end in a <fork>, a <branch> or a <sequence>; add one")
        self.check_instructions(instructions)
        if end.tag != "fork":
            _find(self.sequences if end.tag == "sequence" else tree.branches, end, end.tag)
            return
        name = _find(tree.functional, end, "functional event", "functional-event")
        position = list(tree.functional).index(name)
        if position < last_fork and not self.notes:
            self.notes.append(end.remark(f'"{name}" forks out of its order, which SCRAM refuses'))
        states = set()
        for path in end.expect():
            if path.tag != "path":
                raise path.unexpected("a path", ("path",))
            if path.get("state") in states:
                raise path.error(f'the fork has the state "{path.get("state")}" twice; rename one')
            states.add(path.get("state"))
            self._check_branch(tree, path, position)

    def check_instructions(self, nodes: Iterable[Node], *, allows_links: bool = False) -> None:
        for node in nodes:
            if node.tag == "event-tree" and allows_links:
                _find(self._tables["define-event-tree"], node, "event tree")
            elif node.tag not in INSTRUCTIONS:
                raise node.unexpected("an instruction here", INSTRUCTIONS)
            elif node.tag == "rule":
                _find(self.rules, node, "rule")
            elif node.tag in ("if", "block"):
                inner = node.expect(2, 3)[1:] if node.tag == "if" else node.children
                self.check_instructions(inner, allows_links=allows_links)
            else:
                node.expect(1)

    def links(self, tree: str) -> set[str]:
        """Return the trees that the sequences which this one reaches can lead into."""
        return self.links_of(*set(_named(self._tables[LAYER_TAGS[0]][tree], "sequence")))

    def links_of(self, *sequences: str) -> set[str]:
        pending = [self.sequences[name] for name in sequences]
        found, seen = set[str](), set[str]()
        while pending:
            node = pending.pop()
            found.update(_named(node, "event-tree"))
            rules = set(_named(node, "rule")) - seen
            seen |= rules
            pending.extend(map(self.rules.__getitem__, rules))
        return found

    def _members(self, kind: str) -> dict[str, set[str]]:
        """Return what each group holds, through all its nested groups."""
        singles, groups = self._tables[f"define-{kind}"], self._tables[f"define-{kind}-group"]
        found: dict[str, set[str]] = {name: set() for name in groups}
        nested: dict[str, list[str]] = {name: [] for name in groups}
        for name, group in groups.items():
            for node in body(group):
                if node.tag in (kind, f"define-{kind}"):
                    found[name].add(_find(singles, node, kind.replace("-", " ")))
                elif node.tag in (f"{kind}-group", f"define-{kind}-group"):
                    nested[name].append(_find(groups, node, "group"))
                else:
                    raise node.unexpected("a member of this group", (kind, f"{kind}-group"))
        _refuse_cycles(nested, groups, "groups")
        for name in graphlib.TopologicalSorter(nested).static_order():
            found[name].update(*(found[inner] for inner in nested[name]))
        return found

    def _assign_trees(self) -> dict[str, str]:
        groups, found = self._tables["define-initiating-event-group"], dict[str, str]()
        owners = [(node, {name}) for name, node in self.initiators.items()]
        owners += [
            (groups[name], names) for name, names in self._members("initiating-event").items()
        ]
        for node, names in owners:
            if "event-tree" in node.attributes:
                tree = _find(self.trees, node, "event tree", "event-tree")
                for name in sorted(names):
                    if found.setdefault(name, tree) != tree:
                        raise node.error(f'initiating event "{name}" gets two trees; keep one')
        return {name: found[name] for name in self.initiators if name in found}

    def _end_states(self) -> dict[tuple[str, str], list[str]]:
        """Return the consequences and groups of each initiator and sequence."""
        pairs = {}
        for name, node in self._tables["define-consequence"].items():
            parts = {item.tag: item for item in body(node)}
            if sorted(item.tag for item in body(node)) != ["initiating-event", "sequence"]:
                raise node.error("a consequence holds one <initiating-event> and one <sequence>")
            initiator = _find(self.initiators, parts["initiating-event"], "initiating event")
            pairs[name] = initiator, _find(self.sequences, parts["sequence"], "sequence")
        found: dict[tuple[str, str], list[str]] = {}
        for name, pair in pairs.items():
            found.setdefault(pair, []).append(name)
        for name, members in self._members("consequence").items():
            if name in pairs:
                raise self._tables[LAYER_TAGS[-1]][name].error(
                    f'"{name}" is also a consequence; rename it'
                )
            for pair in {pairs[member] for member in members}:
                found[pair].append(name)
        return found


def with_nested(node: Node) -> Iterator[Node]:
    """Yield a definition, and those that a group makes in place."""
    yield node
    if node.tag.endswith("-group"):
        yield from (item for item in node.descendants() if item.tag in LAYER_TAGS)
