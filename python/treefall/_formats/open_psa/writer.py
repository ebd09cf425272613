"""From a tree to Open-PSA, within the part of the format that SCRAM reads."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from xml.etree.ElementTree import Element as Tag
from xml.etree.ElementTree import indent, tostring
from xml.parsers import expat

from treefall import _model as model
from treefall._errors import quoted
from treefall._formats import peers, refusals, restated
from treefall._formats.names import FreshNames, legal_names
from treefall._formats.open_psa.scopes import TOP_MARK
from treefall._model.annotations import Annotation
from treefall._model.distributions import ShiftedWeibull, Unspecified
from treefall._model.elements import is_true, static_threshold
from treefall._model.formulas.constants import Constant
from treefall._model.formulas.curves import Curve
from treefall._model.formulas.operators import CHECKED, OPERATORS, arguments_of_test
from treefall._model.near_one import literal
from treefall._model.repair import PeriodicTest, Repairable
from treefall._model.tops import possible_tops
from treefall._model.tree import details

_TIME = "system-mission-time"
_SPELLINGS = {"glm": "GLM", "weibull": "Weibull"}
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
#: A deeper part of an expression becomes a parameter.
_MAX_INLINE_DEPTH = 20


def write(tree: model.FaultTree) -> tuple[str, list[str]]:
    tree = restated.with_laws(tree)
    refusals.refuse(tree, "Open-PSA", obstacle)
    names, notes = legal_names(tree.elements, legal, "Open-PSA allows no such names")
    writer = Writer(tree, names)
    root = writer.document()
    notes += peers.scram_notes(tree)
    if writer.with_empty_attributes:
        notes.append(
            f"attributes of {quoted(writer.with_empty_attributes)} are left out, "
            "since Open-PSA allows none without a value"
        )
    return as_text(root), notes


def as_text(root: Tag) -> str:
    indent(root)
    text = _NOT_IN_XML.sub(" ", tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


def obstacle(element: model.Element) -> refusals.Obstacle | None:
    match element:
        case model.BasicEvent(transient=True):
            return "transient failures", "write JSON"
        case model.BasicEvent(distribution=model.LogNormal() | model.Erlang()):
            return "Erlang and log-normal lifetimes", "write Galileo or JSON"
        case model.BasicEvent() | model.HouseEvent() | model.Not() | model.Xor():
            return refusals.foreign_law(element)
        case model.Inspection():
            return (
                "inspections at random times, of gates or of shared events",
                "write Galileo or JSON",
            )
    if static_threshold(element):
        return None
    return "dynamic gates, dependencies and restrictions", "write Galileo or JSON"


def _is_name(text: str) -> bool:
    """Ask the XML parser, as the letters that XML allows are not quite those of Python."""
    try:
        expat.ParserCreate().Parse(f"<{text}/>", True)
    except expat.ExpatError:
        return False
    return True


def legal(name: str) -> str:
    name = re.sub(r"[^-\w]|(?<=-)-|^-|-$", "_", name)
    if name.isascii():
        return f"_{name}" if name[0].isdigit() else name
    name = "".join(letter if _is_name(f"_{letter}") else "_" for letter in name)
    return name if _is_name(name) else f"_{name}"


def _tag(tag: str, children: Iterable[Tag] = (), /, **attributes: str) -> Tag:
    element = Tag(tag, attributes)
    element.extend(list(children))
    return element


def _float(value: float) -> Tag:
    return _tag("float", value=literal(value))


def _exactly(constant: Constant) -> Tag:
    """An expression may hold what is undefined or beyond the floats, though no number can."""
    digits = constant.digits
    if digits.is_nan():
        return _tag("sqrt", [_float(-1.0)])
    if Decimal(repr(float(digits))) == digits:
        return _tag("float", value=repr(float(digits)))
    if abs(digits.adjusted()) < 300:
        return _tag("float", value=str(digits))
    mantissa, exponent = f"{digits:e}".split("e")
    power = _tag("pow", [_float(10.0), _float(float(exponent))])
    return _tag("mul", [_tag("float", value=mantissa), power])


def _constant(state: bool) -> Tag:
    return _tag("constant", value="true" if state else "false")


def _parity(inputs: Sequence[Tag]) -> Tag:
    """SCRAM's XOR takes just two inputs."""
    half = len(inputs) // 2
    return _tag("xor", [_parity(inputs[:half]), _parity(inputs[half:])]) if half else inputs[0]


class Writer:
    def __init__(self, tree: model.FaultTree, names: dict[str, str]) -> None:
        self._tree, self._names = tree, names
        self._fresh = FreshNames(names.values())
        self.parameters: list[Tag] = []
        self.with_empty_attributes: list[str] = []

    def document(self) -> Tag:
        tree = self._tree
        elements, top = list(tree.elements.values()), tree.top
        if not isinstance(tree.elements[top], model.Gate):
            # Other tools analyse only gates.
            top = self._fresh.like(f"{self._names[top]}_top")
            self._names[top] = top
            elements.insert(0, model.Or(top, [tree.top]))
        marked = None if possible_tops(elements, {}) == [top] else top
        return _tag("opsa-mef", self._containers(elements, top, marked))

    def definitions(self) -> list[Tag]:
        """Return those of all but the top, which only joins the fault trees of a plant."""
        top = self._tree.top
        return self._containers(
            [e for e in self._tree.elements.values() if e.name != top], top, None
        )

    def _containers(self, elements: list[model.Element], top: str, marked: str | None) -> list[Tag]:
        gates: list[Tag] = []
        data: list[Tag] = []
        for element in elements:
            definition = self._definition(element, element.name == marked)
            (gates if isinstance(element, model.Gate) else data).append(definition)
        fault_tree = _tag("define-fault-tree", gates, name=self._names[top])
        return [fault_tree, _tag("model-data", data + self.parameters)]

    def _definition(self, element: model.Element, is_marked: bool) -> Tag:
        annotation = details(self._tree).annotations.get(element.name, Annotation())
        name = self._names[element.name]
        given = annotation.attributes
        attributes = {key: (value, kind) for key, value, kind in given if not _is_blank(value)}
        if len(attributes) < len(given):
            self.with_empty_attributes.append(element.name)
        if name != element.name and not annotation.is_invented:
            attributes["original-name"] = (element.name, "")
        if is_marked:
            attributes[TOP_MARK] = ("true", "")
        if isinstance(element, model.Gate):
            body = [self._formula(element)]
        elif isinstance(element, model.BasicEvent):
            is_given = not isinstance(element.distribution, Unspecified)
            body = [self.law(element.distribution, name)] if is_given else []
            if element.enabler:
                attributes[restated.ENABLER] = ("true", "")
            if element.dormancy != 1:
                attributes["dormancy"] = (repr(element.dormancy), "")
        else:
            body = [_constant(is_true(element))]
        about = _about(annotation.label, attributes)
        return _tag(f"define-{_kind(element)}", [*about, *body], name=name)

    def _formula(self, gate: model.Gate) -> Tag:
        threshold = static_threshold(gate)
        counts = threshold not in (1, len(gate.inputs))
        inputs, seen = [], set()
        for name in gate.inputs if counts else dict.fromkeys(gate.inputs):
            reference = _tag(_kind(self._tree.elements[name]), name=self._names[name])
            # SCRAM refuses an input that is listed twice.
            inputs.append(_tag("or", [reference, _constant(False)]) if name in seen else reference)
            seen.add(name)
        if isinstance(gate, model.Not):
            return _tag("not", inputs)
        if isinstance(gate, model.Xor) or len(inputs) == 1:
            return _parity(inputs)
        if counts:
            return _tag("atleast", inputs, min=str(threshold))
        return _tag("or" if threshold == 1 else "and", inputs)

    def law(self, law: model.Distribution, name: str) -> Tag:
        values: Sequence[float]
        match law:
            case model.Probability(value):
                return _float(value)
            case Curve():
                return self._curve(law, name)
            case model.Exponential(rate):
                tag, values = "exponential", [rate]
            case model.Weibull(shape, scale):
                tag, values = "Weibull", [scale, shape, 0.0]
            case ShiftedWeibull(weibull, shift):
                tag, values = "Weibull", [weibull.scale, weibull.shape, shift]
            case Repairable(rate, repair_rate, initial):
                tag, values = "GLM", [initial, rate, repair_rate]
            case PeriodicTest():
                tag, values = "periodic-test", arguments_of_test(law)
        return _tag(tag, [*map(_float, values), _tag(_TIME)])

    def _curve(self, curve: Curve, name: str) -> Tag:
        uses = Counter(item for step in curve.steps for item in step.arguments)
        results = [_tag(_TIME)]
        depths = [0]
        for number, (operator, arguments) in enumerate(curve.steps, 1):
            operands = [results[x] if isinstance(x, int) else _exactly(x) for x in arguments]
            result = _operation(operator, operands)
            depth = 1 + max(depths[x] for x in arguments if isinstance(x, int))
            if uses[number] > 1 or depth >= _MAX_INLINE_DEPTH:
                parameter = self._fresh.numbered(f"{name}_")
                self.parameters.append(_tag("define-parameter", [result], name=parameter))
                result, depth = _tag("parameter", name=parameter), 0
            results.append(result)
            depths.append(depth)
        return results[-1]


def _kind(element: model.Element) -> str:
    if isinstance(element, model.Gate):
        return "gate"
    return "basic-event" if isinstance(element, model.BasicEvent) else "house-event"


def _is_blank(text: str) -> bool:
    return not _NOT_IN_XML.sub(" ", text).strip()


def _about(label: str, attributes: dict[str, tuple[str, str]]) -> list[Tag]:
    about = []
    if not _is_blank(label):
        about.append(_tag("label"))
        about[0].text = label
    names, _ = legal_names(attributes, lambda key: legal(key or "_"), "")
    tags = [
        _tag(
            "attribute", name=names[key], value=value, **({} if _is_blank(kind) else {"type": kind})
        )
        for key, (value, kind) in attributes.items()
    ]
    return [*about, _tag("attributes", tags)] if tags else about


def _operation(operator: str, operands: list[Tag]) -> Tag:
    if operator == "switch":
        pairs = zip(operands[:-1:2], operands[1::2], strict=True)
        operands = [*(_tag("case", pair) for pair in pairs), operands[-1]]
    # SCRAM wants two operands or more where any number is allowed.
    is_alone = len(operands) == 1 and OPERATORS.get(operator, (1,))[0] is None
    if is_alone and operator in ("and", "or"):
        operands = [*operands, _tag("bool", value="true" if operator == "and" else "false")]
    elif is_alone or operator == CHECKED:
        return operands[0]
    return _tag(_SPELLINGS.get(operator, operator), operands)
