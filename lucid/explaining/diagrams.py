"""A dataflow graph in the languages of Graphviz and of Mermaid."""

from collections.abc import Iterator

from lucid.explaining.dataflow import Cluster, Dataflow, Node
from lucid.explaining.phrases import dot_text, printable

_DOT_SHAPES = {
    "subject": "shape=box, style=bold",
    "variable": "shape=ellipse",
    "function": "shape=box",
    "parameter": "shape=ellipse, style=dashed",
    "input": "shape=cylinder",
    "host": "shape=component",
}
_MERMAID_SHAPES = {
    "subject": "[{}]",
    "variable": "([{}])",
    "function": "[{}]",
    "parameter": "[/{}/]",
    "input": "[({})]",
    "host": "[[{}]]",
}
_MOST_LABELS = 8


def as_dot(flow: Dataflow) -> str:
    lines = ["digraph dataflow {"]
    for indent, part in _nested(flow.top):
        if isinstance(part, Node):
            shape = _DOT_SHAPES[part.kind]
            lines.append(f"{indent}n{part.number} [label={dot_text(part.label)}, {shape}];")
        elif part:
            lines.append(f"{indent}subgraph cluster{part.number} {{")
            lines.append(f"{indent}  label={dot_text(part.label)};")
        else:
            lines.append(f"{indent}}}")
    for read, reader, labels in _edges(flow):
        label = f" [label={dot_text(*labels)}]" if labels else ""
        lines.append(f"  n{read.number} -> n{reader.number}{label};")
    return "\n".join([*lines, "}"])


def as_mermaid(flow: Dataflow) -> str:
    lines = ["flowchart TD"]
    for indent, part in _nested(flow.top):
        if isinstance(part, Node):
            shape = _MERMAID_SHAPES[part.kind].format(_mermaid_text(part.label))
            lines.append(f"{indent}n{part.number}{shape}")
        elif part:
            lines.append(f"{indent}subgraph c{part.number}[{_mermaid_text(part.label)}]")
        else:
            lines.append(f"{indent}end")
    for read, reader, labels in _edges(flow):
        label = f"|{_mermaid_text(*labels)}|" if labels else ""
        lines.append(f"  n{read.number} -->{label} n{reader.number}")
    return "\n".join(lines)


def _nested(top: Cluster) -> Iterator[tuple[str, Node | Cluster | None]]:
    """Each part with its indentation. None ends a cluster."""
    levels = [iter(top.parts)]
    while levels:
        part = next(levels[-1], None)
        if part is None:
            levels.pop()
        if levels:
            yield "  " * len(levels), part
        if isinstance(part, Cluster):
            levels.append(iter(part.parts))


def _edges(flow: Dataflow) -> Iterator[tuple[Node, Node, list[str]]]:
    for (read, reader), places in flow.edges.items():
        labels = [] if [*places] == [""] else [place or "here" for place in places]
        yield read, reader, labels[:_MOST_LABELS] + ["…"] * (len(labels) > _MOST_LABELS)


def _mermaid_text(*lines: str) -> str:
    """Mermaid reads markup even in quotes, so all that could be markup is a character code."""

    def escaped(line: str) -> str:
        return "".join(c if c.isalnum() or c in " +-=,.()…" else f"#{ord(c)};" for c in line)

    return '"' + "<br>".join(escaped(printable(line)) for line in lines) + '"'
