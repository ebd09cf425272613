"""Expressions with their constants folded, and the distribution that one stands for."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from treefall._errors import Location, ModelError
from treefall._formats.limits import MAX_OPERANDS
from treefall._formats.open_psa.markup import Node
from treefall._model import Distribution, Exponential, Probability
from treefall._model.formulas.constants import ONE, ZERO, Constant, Drawn, fold
from treefall._model.formulas.curves import ROUNDING, Curve, Step
from treefall._model.formulas.graphs import in_order
from treefall._model.formulas.operators import BUILT_INS
from treefall._model.ranges import NON_NEGATIVE, UNIT


@dataclass(frozen=True, eq=False)
class Term:
    """An operation whose result depends on the mission time. Parameters make terms shared."""

    operator: str
    arguments: Sequence["Term | Constant"]
    #: The constant c if the term is c times the mission time.
    slope: Constant | None = None


Expression = Term | Constant
TIME = Term("system-mission-time", (), ONE)


def is_drawn(*expressions: Expression) -> bool:
    """Tell whether any reads a parameter or a deviate."""
    if all(isinstance(item, Constant) for item in expressions):
        return any(isinstance(item, Drawn) for item in expressions)
    return any(isinstance(node, Drawn) for node in in_order(expressions))


def _constants(arguments: Sequence[Expression]) -> list[float]:
    return [item.value for item in arguments if isinstance(item, Constant)]


def apply(operator: str, arguments: Sequence[Expression]) -> Expression:
    """Return the result, or raise a ModelError without a location."""
    if operator in BUILT_INS:
        *parameters, time = arguments
        values = _constants(parameters)
        # NaN may yet turn out to lie in a branch that is not taken.
        if len(values) == len(parameters) and not any(map(math.isnan, values)):
            BUILT_INS[operator][1](*values)
        if isinstance(time, Constant) and not math.isnan(time.value):
            NON_NEGATIVE.check(time.value, "the time")
    if operator in ("ite", "switch"):
        cases, arguments = arguments, _open_cases(arguments)
        if len(known := [x for x in cases if isinstance(x, Constant)]) == len(cases):
            # A trial may take another case.
            point = arguments[0]
            assert isinstance(point, Constant)
            return Drawn(point, operator, known) if is_drawn(*known) else point
        if len(arguments) == 1:
            return arguments[0]
    known = [item for item in arguments if isinstance(item, Constant)]
    if len(known) == len(arguments):
        return fold(operator, known)
    return Term(operator, arguments, _slope(operator, arguments))


def _open_cases(arguments: Sequence[Expression]) -> Sequence[Expression]:
    """Drop the leading cases that are decided, and if one of them holds, all but its value."""
    for position in range(0, len(arguments) - 1, 2):
        condition = arguments[position]
        if isinstance(condition, Term):
            return arguments[position:]
        if condition.value:
            return [condition if math.isnan(condition.value) else arguments[position + 1]]
    return arguments[-1:]


def _slope(operator: str, arguments: Sequence[Expression]) -> Constant | None:
    first, *others = (item for item in arguments if isinstance(item, Term))
    is_linear = operator in ("neg", "mul") or (operator == "div" and first is arguments[0])
    if others or first.slope is None or not is_linear:
        return None
    return fold(
        operator, [item if isinstance(item, Constant) else first.slope for item in arguments]
    )


def check_probability(value: float, what: str) -> float:
    if math.isnan(value):
        raise ModelError(f"{what} is undefined, as after a division by zero; correct it")
    return UNIT.check(1.0 if 1 < value <= 1 + ROUNDING else value, what)


def distribution(expression: Expression, owner: str, node: Node) -> Distribution:
    return law_of(expression, owner, lambda: node.location)


def law_of(expression: Expression, owner: str, locate: Callable[[], Location]) -> Distribution:
    """Return the plainest law for a probability, since more can be done with those."""
    if isinstance(expression, Constant):
        return Probability(check_probability(expression.value, f"the probability of {owner}"))
    return _named_law(expression) or Curve(_steps(expression, owner), owner, locate())


def _named_law(term: Term) -> Distribution | None:
    match term.operator, term.arguments:
        case "exponential", [Constant() as rate, Term(slope=Constant() as slope)]:
            return _exponential(rate if slope is ONE else rate * slope, slope)
        case "sub", [first, Term("exp", [Term(slope=Constant() as slope)])] if first == ONE:
            return _exponential(ZERO - slope, ONE)
        case operator, [*parameters, Term(slope=slope)] if operator in BUILT_INS and slope == ONE:
            values = _constants(parameters)
            return BUILT_INS[operator][1](*values) if len(values) == len(parameters) else None
    return None


def _exponential(rate: Constant, speed: Constant) -> Exponential | None:
    if speed.value >= 0 and not rate.value < 0:
        return Exponential(rate.value)
    return None


def _plain(constant: Constant) -> Constant:
    """A law keeps no history, which can be too long to pickle."""
    return Constant(constant.ball) if isinstance(constant, Drawn) else constant


def _steps(result: Term, owner: str) -> tuple[Step, ...]:
    number = {TIME: 0}
    steps: list[Step] = []
    pending, operands = [(result, False)], 0
    while pending:
        term, is_ready = pending.pop()
        if term in number:
            continue
        if is_ready:
            arguments = (number[x] if isinstance(x, Term) else _plain(x) for x in term.arguments)
            steps.append(Step(term.operator, tuple(arguments)))
            number[term] = len(steps)
            continue
        if (operands := operands + len(term.arguments)) > MAX_OPERANDS:
            raise ModelError(
                f"the probability of {owner} is a function of time with more than "
                f"{MAX_OPERANDS:,} operands, which is the limit; simplify it"
            )
        pending.append((term, True))
        pending.extend((item, False) for item in term.arguments if isinstance(item, Term))
    return tuple(steps)
