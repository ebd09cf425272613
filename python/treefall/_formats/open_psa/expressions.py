"""The stochastic layer: parameters, and expressions over them."""

import graphlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal

from treefall._errors import ModelError, Remark, did_you_mean, quoted, remarks
from treefall._formats.draft import Draft
from treefall._formats.numbers import UnsetParameterError, plain_number
from treefall._formats.open_psa.deviates import DEVIATES, OF_VALUES, histogram_of_values
from treefall._formats.open_psa.markup import Node
from treefall._formats.open_psa.scopes import Definition, Namespace, Scope, contents
from treefall._formats.open_psa.terms import TIME, Expression, apply
from treefall._model.formulas.constants import PARAMETER, ZERO, Constant, Drawn, fold
from treefall._model.formulas.operators import BUILT_INS, OPERATORS
from treefall._model.ranges import FINITE
from treefall._model.validation import MAX_SUGGESTIONS

_ODD_UNITS = ("years", "years-1", "fit")
_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands", *_ODD_UNITS)
_TIMES = ("system-mission-time", "mission-time")
_LEAVES = ("float", "int", "bool", "true", "false", "pi", "parameter", *_TIMES)
TESTS = ("test-initiating-event", "test-functional-event")
_REFUSED = {
    "extern-function": "external functions are never called; write the value or a formula",
    "test-initiating-event": "it depends on an event tree; use a parameter instead",
    "test-functional-event": "it depends on an event tree; use a parameter instead",
}
_NOTICES = {
    "deviate": "a random deviate counts as its mean, except in the trials for uncertainty",
    "histogram": "a bin of a histogram is read as an upper bound and a weight, as in SCRAM; "
    "for a bound and a value, as the specification says, give --dialect mef (dialect=)",
    "mod": "<mod> keeps fractions here, but SCRAM first cuts its arguments to whole numbers",
    "restart": "a bad restart follows only a repair, as in SCRAM, not a test that finds nothing",
    "unit": "units are never converted, and this one is not hours; "
    "check that all rates and times, the mission time included, fit together",
}


class Expressions:
    """The values of all parameters, and of what reads them.

    Args:
        settings: Values that an event tree has put in the place of some parameters.
        first: The expressions without those, whose draws these share.
    """

    def __init__(
        self,
        draft: Draft,
        parameters: Namespace,
        settings: Mapping[str, Expression] | None = None,
        first: "Expressions | None" = None,
    ) -> None:
        self._draft, self._parameters, self._settings = draft, parameters, settings or {}
        self._draws: dict[object, int] = first._draws if first else {}
        #: The conditions that were decided by their point values.
        self.decided: list[Expression] = first.decided if first else []
        #: During a walk, tells whether a test of the initiator or of a fork holds.
        self.test: Callable[[Node], bool] | None = None
        #: Parameters whose definition is at fault are missing.
        self._values: dict[str, Expression] = {}
        self._noticed: list[tuple[str, Node]] = []
        self._undefined = 0
        for definition in self._in_order():
            try:
                self._define(definition)
            except UnsetParameterError:
                pass
            except ModelError as error:
                draft.report(error, definition.node.location)

    def _in_order(self) -> Iterator[Definition]:
        """Yield each parameter after those that it uses, so that no chain is too long."""
        definitions = self._parameters.by_name
        uses = {name: list(self._uses(definition)) for name, definition in definitions.items()}
        sorter = graphlib.TopologicalSorter(uses)
        try:
            sorter.prepare()
        except graphlib.CycleError as error:
            cycle = error.args[1][1:]
            problem = f"parameters {quoted(cycle)} form a cycle"
            if len(cycle) == 1:
                problem = f"parameter {quoted(cycle)} uses itself"
            node = definitions[cycle[-1]].node
            self._draft.problems.append(node.remark(f"{problem}; write a value in one place"))
        while ready := sorter.get_ready():
            yield from map(definitions.__getitem__, ready)
            sorter.done(*ready)

    def _uses(self, definition: Definition) -> Iterator[str]:
        for node in definition.node.descendants():
            if node.tag == "parameter" and node.attributes.get("name", "").strip():
                found = self._parameters.find(node.get("name"), definition.scope)
                yield from [found.name] if found else []

    def _define(self, definition: Definition) -> None:
        name, node, scope = definition.name, definition.node, definition.scope
        if _unit(node) in _ODD_UNITS:
            self._noticed.append(("unit", node))
        noticed = len(self._noticed)
        value = self.only(contents(node, scope)[0], f'parameter "{name}"', scope)
        if (setting := self._draft.setting(name)) is not None:
            value = Constant.of(setting)
            del self._noticed[noticed:]
        value = self._settings.get(name, value)
        if isinstance(value, Constant):
            value = Drawn(value, PARAMETER, [value], name)
        self._values[name] = value

    def notices(self) -> Iterator[Remark]:
        for kind, message in _NOTICES.items():
            if nodes := [node for noticed, node in self._noticed if noticed == kind]:
                more = f" (here and in {len(nodes) - 1} more)" if len(nodes) > 1 else ""
                yield min(nodes, key=lambda node: node.location).remark(message + more)

    def only(self, body: Sequence[Node], owner: str, scope: Scope) -> Expression:
        """Return the one expression that a definition must hold."""
        if not body:
            raise ModelError(f'{owner} has no value; give it one, such as <float value="0.001"/>')
        value = self._evaluate(body[0], scope)
        if len(body) > 1:
            raise body[1].error(f"{owner} has a second expression; keep only one")
        return value

    def _evaluate(self, node: Node, scope: Scope) -> Expression:
        try:
            if self.test and node.tag in TESTS:
                return Constant.of(self.test(node))
            if node.tag in _LEAVES:
                node.expect(0)
                return self._leaf(node, scope)
            return self._operation(node, [self._evaluate(x, scope) for x in _operands(node)])
        except ModelError as error:
            if remarks(error)[0].location:
                raise
            raise node.error(str(error)) from None

    def _leaf(self, node: Node, scope: Scope) -> Expression:
        if node.tag in ("float", "int"):
            number = FINITE.check(plain_number(node.get("value")), "the value")
            if node.tag == "int" and not number.is_integer():
                raise ModelError(f"{node.get('value')} is no whole number; write <float>")
            return Constant.of(Decimal(node.get("value")) if number else 0)
        if node.tag == "parameter":
            return self._parameter(node, scope)
        if node.tag == "pi":
            return fold("acos", [-1])
        if node.tag in ("bool", "true", "false"):
            return Constant.of(node.boolean())
        if _unit(node) not in (None, "hours"):
            raise ModelError(
                f"the mission time is asked for in {_unit(node)}, but units are never converted; "
                "remove the unit, and divide the time if need be"
            )
        return TIME

    def _parameter(self, node: Node, scope: Scope) -> Expression:
        name = node.get("name")
        if (found := self._parameters.find(name, scope)) is None:
            self._undefined += 1
            near = self._parameters.by_name if self._undefined <= MAX_SUGGESTIONS else ()
            remedy = did_you_mean(name, near, "define it or correct the name")
            raise ModelError(f'parameter "{name}" is not defined; {remedy}')
        if found.name not in self._values:
            raise UnsetParameterError
        if (unit := _unit(node)) not in (None, defined := _unit(found.node)):
            raise ModelError(
                f'parameter "{name}" is asked for in {unit} but defined in {defined or "no unit"}; '
                "units are never converted, so make the two agree"
            )
        return self._values[found.name]

    def _operation(self, node: Node, arguments: Sequence[Expression]) -> Expression:
        tag = node.tag
        values = [item for item in arguments if isinstance(item, Constant)]
        is_constant = len(values) == len(arguments)
        if tag in DEVIATES:
            if not is_constant:
                raise ModelError(f"<{tag}> depends on the mission time; write its mean instead")
            self._noticed.append(("deviate", node))
            draw = self._draws.setdefault(node.element, len(self._draws))
            if tag == "histogram" and self._draft.dialect == "mef":
                return Drawn(histogram_of_values(*values), OF_VALUES, values, draw)
            self._noticed.extend([(tag, node)] if tag in _NOTICES else [])
            return Drawn(DEVIATES[tag][1](*values), tag, values, draw)
        if tag in ("ite", "switch") and not is_constant:
            self.decided.extend(item for item in arguments[:-1:2] if isinstance(item, Drawn))
        if tag == "mod" and not (is_constant and all(x.value.is_integer() for x in values)):
            self._noticed.append((tag, node))
        if tag == "periodic-test" and len(arguments) == 11 and arguments[9] != ZERO:
            self._noticed.append(("restart", node))
        return apply(tag, arguments)


def _unit(node: Node) -> str | None:
    return node.word("unit", *_UNITS) if "unit" in node.attributes else None


def _operands(node: Node) -> list[Node]:
    tag = node.tag
    if tag == "switch":
        *cases, otherwise = node.expect()
        return [*_pairs(cases, "case"), otherwise]
    if tag == "histogram":
        start, *bins = node.expect()
        return [start, *_pairs(bins, "bin")]
    if tag in OPERATORS:
        count = OPERATORS[tag][0]
        return node.expect(count) if count else node.expect()
    if known := BUILT_INS.get(tag) or DEVIATES.get(tag):
        return node.expect(*known[0])
    if tag in _REFUSED:
        raise node.error(f"<{tag}> cannot be analysed: {_REFUSED[tag]}")
    raise node.unexpected("an expression", (*_LEAVES, *OPERATORS, *BUILT_INS, *DEVIATES))


def _pairs(nodes: Sequence[Node], tag: str) -> Iterator[Node]:
    for node in nodes:
        if node.tag != tag:
            raise node.error(f"<{node.tag}> stands where a <{tag}> must; move or remove it")
        yield from node.expect(2)
