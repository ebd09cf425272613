"""The gates that could be the top event of a model."""

from collections.abc import Collection, Mapping

from treefall._model.annotations import Annotation
from treefall._model.elements import Element, Gate, Spare, arguments
from treefall._model.tree import FaultTree, assemble, details, with_details


def possible_tops(
    elements: Collection[Element], annotations: Mapping[str, Annotation]
) -> list[str]:
    """Return the user's gates that no element lists."""
    listed = {name for element in elements for name in arguments(element)}
    listed.update(name for name, about in annotations.items() if about.is_invented or about.group)
    return [gate.name for gate in elements if isinstance(gate, Gate) and gate.name not in listed]


def all_tops(tree: FaultTree) -> list[str]:
    """Return the top event, and then the other gates that could be."""
    named = [name for name in details(tree).extras.tops if name in tree.elements]
    others = named or possible_tops(tree.elements.values(), details(tree).annotations)
    return list(dict.fromkeys([tree.top, *others]))


def with_top(tree: FaultTree, top: str) -> FaultTree:
    """Return the tree for one of `all_tops`, without issuing warnings."""
    known = details(tree)._replace(origin=details(tree).origin._replace(top=top))
    # Only spare modules depend on the top, so without them all else can be shared.
    if any(isinstance(element, Spare) for element in tree.elements.values()):
        return assemble(top, tree.elements.values(), known)
    return with_details(tree, known, top)
