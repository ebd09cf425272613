"""Common-cause groups.

Each set of members that can fail together becomes one event, named `[A B]` as in SCRAM, and
each member the OR of the events that it is in.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from treefall._errors import ModelError
from treefall._formats.draft import Draft
from treefall._formats.names import FreshNames
from treefall._formats.open_psa import terms
from treefall._formats.open_psa.expressions import Expressions
from treefall._formats.open_psa.markup import Node
from treefall._formats.open_psa.scopes import Definition, Place, contents
from treefall._model import BasicEvent, Distribution, Or, common_cause
from treefall._model.annotations import Annotation
from treefall._model.elements import GROUP_MODELS, lowest_level
from treefall._model.formulas.constants import ONE, Constant
from treefall._model.formulas.operators import BUILT_INS, CHECKED

_PARTS = ("members", "distribution", "factors", "factor")


@dataclass
class Group:
    members: Sequence[Definition]
    #: For each number of members, the law of one event that fails just so many.
    laws: dict[int, Distribution]
    annotation: Annotation
    place: Place
    #: What each law stems from.
    expressions: dict[int, terms.Expression]

    @property
    def size(self) -> int:
        return sum(math.comb(len(self.members), order) for order in self.laws)

    def expand(self, draft: Draft, fresh: FreshNames) -> dict[str, int]:
        """Add the events and the members, and return the order of each event."""
        orders = {}
        causes: dict[str, list[str]] = {member.name: [] for member in self.members}
        for order, law in self.laws.items():
            for names in itertools.combinations(causes, order):
                event = BasicEvent(fresh.like(common_cause.event_name(names)), law)
                draft.add(event, self.place, self.annotation)
                orders[event.name] = order
                for name in names:
                    causes[name].append(event.name)
        for member in self.members:
            draft.add(Or(member.name, causes[member.name]), Place(member.node), self.annotation)
        return orders


def member_nodes(group: Node) -> Iterator[Node]:
    for part in group.children:
        for node in part.expect() if part.tag == "members" else ():
            if node.tag != "basic-event":
                raise node.error(f"<{node.tag}> cannot be a member of a group; use <basic-event>")
            node.expect(0)
            yield node


def read_group(
    draft: Draft, expressions: Expressions, group: Definition, members: Sequence[Definition]
) -> Group:
    name, node, scope = group.name, group.node, group.scope
    owner = f'common-cause group "{name}"'
    model = node.word("model", *GROUP_MODELS)
    body, annotation = contents(node, scope)
    parts = _parts(body, owner)
    if len(members) < 2:
        raise ModelError(f"{owner} has fewer than two members; add one or remove the group")
    total = expressions.only(parts["distribution"].children, f"the distribution of {owner}", scope)
    if isinstance(total, Constant):
        terms.check_probability(total.value, f"the probability of {owner}")
    elif total.operator not in BUILT_INS:
        total = terms.apply(CHECKED, [total])
    factors = []
    for factor in _factor_nodes(parts["factors"], model, len(members), owner):
        value = expressions.only(factor.children, f"a factor of {owner}", scope)
        if not isinstance(value, Constant):
            raise factor.error(f"a factor of {owner} depends on the time; make it a constant")
        try:
            is_one = terms.check_probability(value.value, f"a factor of {owner}") < value.value
        except ModelError as error:
            raise factor.error(str(error)) from None
        factors.append(ONE if is_one else value)
    try:
        if doubt := common_cause.check_sum(model, [factor.value for factor in factors], owner):
            draft.notes.append(parts["factors"].remark(doubt))
    except ModelError as error:
        raise parts["factors"].error(str(error)) from None
    shares = common_cause.shares(model, len(members), factors)
    products = {order: terms.apply("mul", [share, total]) for order, share in shares.items()}
    laws = {order: terms.distribution(product, owner, node) for order, product in products.items()}
    about = (annotation or Annotation())._replace(group=name)
    return Group(members, laws, about, Place(node), products)


def _parts(body: Sequence[Node], owner: str) -> dict[str, Node]:
    parts: dict[str, Node] = {}
    for node in body:
        if node.tag not in _PARTS:
            raise node.unexpected("part of a common-cause group", _PARTS)
        key = "factors" if node.tag == "factor" else node.tag
        if parts.setdefault(key, node) is not node:
            raise node.error(f"{owner} has a second <{node.tag}>; put all in one <{key}>")
    for key in _PARTS[:3]:
        if key not in parts:
            raise ModelError(f"{owner} has no <{key}>; add it")
    return parts


def _factor_nodes(part: Node, model: str, members: int, owner: str) -> list[Node]:
    """Return the factors by level. Levels above the last one given do not occur."""
    lowest = lowest_level(model, members)
    by_level: dict[int, Node] = {}
    level = lowest - 1
    for node in [part] if part.tag == "factor" else part.expect():
        if node.tag != "factor":
            raise node.unexpected("a factor", ("factor",))
        level = node.whole("level") if "level" in node.attributes else level + 1
        if not lowest <= level <= members:
            levels = f"levels {lowest} to {members}" if lowest < members else f"level {members}"
            raise node.error(f"{owner} can have no factor of level {level}; it takes {levels}")
        if by_level.setdefault(level, node) is not node:
            raise node.error(f"{owner} has two factors of level {level}; keep only one")
    events = 0
    for level in range(lowest, max(by_level) + 1):
        if level not in by_level:
            raise part.error(f"{owner} has no factor of level {level}; add it, even if it is 0")
        if (events := events + math.comb(members, level)) > common_cause.MAX_GROUP_EVENTS:
            raise part.error(common_cause.too_large(owner))
    return [by_level[level] for level in sorted(by_level)]
