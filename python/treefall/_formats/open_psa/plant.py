"""All that a model has above its fault trees, once those are read."""

from collections.abc import Sequence

from treefall._errors import ModelError, quoted, remarks
from treefall._formats.numbers import UnsetParameterError
from treefall._formats.open_psa import alignments, substitutions
from treefall._formats.open_psa.layer import Layer, with_nested
from treefall._formats.open_psa.markup import Node
from treefall._formats.open_psa.scopes import LAYER_TAGS
from treefall._formats.open_psa.variants import Variants
from treefall._formats.open_psa.walk import Walker


def read(variants: Variants, nodes: Sequence[Node]) -> None:
    try:
        _read(variants, nodes)
    except UnsetParameterError:
        # The fault in that parameter has been reported.
        pass
    except ModelError as error:
        variants.draft.report(error, nodes[0].location)


def _read(variants: Variants, nodes: Sequence[Node]) -> None:
    draft = variants.draft
    definitions = [node for node in nodes if node.tag in LAYER_TAGS]
    draft.has_sequences |= any(node.tag == "define-event-tree" for node in nodes)
    if definitions and not draft.wants_sequences:
        names = quoted(node.attributes.get("name", "") for node in definitions)
        message = f"only fault trees are read; event trees and their parts are skipped: {names}"
        draft.notes.append(definitions[0].remark(message))
    try:
        layer = Layer(item for node in definitions for item in with_nested(node))
    except ModelError as error:
        if draft.wants_sequences:
            raise
        draft.notes.extend(remarks(error))
        layer = Layer([])
    draft.tree_initiators.update(layer.initiators)
    if draft.problems:
        return
    substitutions.read(variants, [node for node in nodes if node.tag == "define-substitution"])
    phases = alignments.chosen_phases(draft, [x for x in nodes if x.tag == "define-alignment"])
    walker = Walker(layer, variants)
    if draft.wants_sequences:
        draft.notes.extend(layer.notes)
        for name in (name for name in layer.initiators if name not in layer.tree_of):
            draft.notes.append(layer.initiators[name].remark(f'"{name}" has no event tree'))
        draft.sequences.extend(walker.sequences(phases, draft.constraint))
    elif phases:
        alignments.blend(variants, phases, [walker.settings_of(phase) for phase in phases])
