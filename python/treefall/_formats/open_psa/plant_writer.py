"""From a plant to Open-PSA: each sequence with the paths that were walked to it."""

from collections.abc import Callable, Iterator, Sequence
from xml.etree.ElementTree import Element as Tag
from xml.etree.ElementTree import SubElement

from treefall._errors import ModelError
from treefall._formats import restated
from treefall._formats.names import FreshNames, legal_names
from treefall._formats.open_psa import writer
from treefall._formats.refusals import refuse
from treefall._model import sequences
from treefall._model.formulas.constants import Constant
from treefall._model.near_one import literal
from treefall._model.plant import Plant, parts
from treefall._model.tree import details


def write(plant: Plant) -> tuple[str, list[str]]:
    root, notes, fresh = Tag("opsa-mef"), [], FreshNames([])

    def unique(name: str) -> str:
        return fresh.like(writer.legal(name))

    consequences: dict[str, list[str]] = {}
    for number, part in enumerate(parts(plant), 1):
        tree, prefix = restated.with_laws(part.tree), f"P{number}_" * (len(parts(plant)) > 1)
        refuse(tree, "Open-PSA", writer.obstacle)
        if details(tree).extras.exchanges:
            raise ModelError("substitutions with a source cannot be written; keep the original")
        names, renamed = legal_names(tree.elements, writer.legal, "Open-PSA allows no such names")
        names = {name: prefix + new for name, new in names.items()}
        notes += renamed
        trees: dict[tuple[str, str], list[sequences.Sequence]] = {}
        for sequence in part.sequences:
            trees.setdefault((sequence.initiator, sequence.event_tree), []).append(sequence)
        for own in trees.values():
            root.extend(_event_tree(own, names, unique, consequences))
        root.extend(writer.Writer(tree, names).definitions())
    for name, members in consequences.items():
        group = SubElement(root, "define-consequence-group", name=writer.legal(name))
        group.extend([Tag("consequence", name=member) for member in members])
    if len(parts(plant)) > 1:
        notes = [
            f"each file has names of its own, so those start with P1_ to P{len(parts(plant))}_"
        ]
    if any(part.flags for part in parts(plant)):
        notes.append("SAPHIRE's process flags and cut-offs are not written")
    return writer.as_text(root), notes


def _number(value: object) -> Tag:
    if not isinstance(value, float | Constant):
        raise ModelError("a factor that depends on the time cannot be written; keep the original")
    return Tag("float", value=literal(float(value)))


def _event_tree(
    own: Sequence[sequences.Sequence],
    names: dict[str, str],
    unique: Callable[[str], str],
    consequences: dict[str, list[str]],
) -> Iterator[Tag]:
    """One fork leads to all groups of paths, which keeps their unions and sums as they are."""
    initiator, name = unique(own[0].initiator), unique(own[0].event_tree)
    start = Tag("define-initiating-event", {"name": initiator, "event-tree": name})
    tree = Tag("define-event-tree", name=name)
    yield from (start, tree)
    if own[0].frequency is not None:
        parameter = unique(f"{initiator}_frequency")
        SubElement(start, "parameter", name=parameter)
        yield (data := Tag("model-data"))
        SubElement(data, "define-parameter", name=parameter).append(_number(own[0].frequency))
    SubElement(tree, "define-functional-event", name="Outcome")
    fork, rules = Tag("fork", {"functional-event": "Outcome"}), dict[object, str]()
    for sequence in own:
        end = unique(f"{name}_{sequence.name}")
        SubElement(SubElement(tree, "define-sequence", name=end), "label").text = sequence.name
        if sequence.end_states:
            yield (consequence := Tag("define-consequence", name=unique(f"{end}_end")))
            consequence.extend([Tag("initiating-event", name=initiator), Tag("sequence", name=end)])
        for state in sequence.end_states:
            consequences.setdefault(state, []).append(consequence.attrib["name"])
        for path in sequence.paths:
            tag = SubElement(fork, "path", state=f"Path{len(fork) + 1}")
            for key, value in path.factors:
                if key not in rules:
                    rules[key] = unique(f"{name}_factor")
                    yield (rule := Tag("define-rule", name=rules[key]))
                    SubElement(rule, "collect-expression").append(_number(value))
                SubElement(tag, "rule", name=rules[key])
            for item, holds in path.literals:
                formula = SubElement(tag, "collect-formula")
                SubElement(
                    formula if holds else SubElement(formula, "not"), "event", name=names[item]
                )
            SubElement(tag, "sequence", name=end)
    SubElement(tree, "initial-state").append(fork)
