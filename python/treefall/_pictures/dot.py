"""Parts in the DOT language of Graphviz."""

from collections.abc import Iterable, Iterator, Sequence

from treefall._pictures.layout import Box


def to_dot(boxes: Iterable[Box], notes: Sequence[str]) -> str:
    numbers = {box: number for number, box in enumerate(boxes)}
    lines = [
        f"graph [ordering=out, ranksep=0.25, fontname=Helvetica, label={_quoted(notes)}];",
        "node [shape=box, style=filled, fontname=Helvetica, fontsize=11];",
        "edge [dir=none, fontname=Helvetica, fontsize=9];",
        *(line for box in numbers for line in _statements(box, numbers)),
    ]
    return "digraph fault_tree {\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


def _statements(box: Box, numbers: dict[Box, int]) -> Iterator[str]:
    """Nodes have numbers for ids, so that a name is never anything but a label."""
    face, number = box.face, numbers[box]
    texts = [line.text for line in (*face.name, *face.label, *face.caption)]
    texts += [f"C{face.cluster}"] * bool(face.cluster)
    sign = str(box.number) if box.target else face.symbol.sign or face.symbol.word
    fill = f'fillcolor="{face.tint}"' if face.cluster else "fillcolor=white"
    style = ', style="filled,dashed"' * face.symbol.is_dashed
    size = "width=0.45, height=0.45, margin=0.04"
    yield f"b{number} [label={_quoted(texts)}, {fill}];"
    yield f"s{number} [label={_quoted([sign])}, shape={face.symbol.shape}, {size}, {fill}{style}];"
    yield f"b{number} -> s{number} [weight=100];"
    if box.number and not box.target:
        yield f"b{number} -> t{number};"
        yield f't{number} [label="{box.number}", shape=triangle, {size}, {fill}];'
    for item in box.inputs:
        yield f"s{number} -> b{numbers[item]}" + f' [label=" {item.port}"]' * bool(item.port) + ";"


def _quoted(lines: Iterable[str]) -> str:
    # Graphviz expands both backslash escapes and HTML entities in a label.
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(line.translate(escapes) for line in lines) + '"'
