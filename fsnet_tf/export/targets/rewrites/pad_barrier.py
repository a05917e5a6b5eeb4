"""Keeps a PAD apart from the operator after it, by the MAXIMUM of its output and itself.

Vela merges the two otherwise, and then fails if that operator has a large stride.
"""

from typing import Any

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.graph import Graph


def follows_a_pad(graph: Graph, operator: Any) -> bool:
    """Looks through the operators that Vela drops."""
    before = graph.producer_of(operator.inputs[0])
    name = before and graph.name_of(before)
    return follows_a_pad(graph, before) if name in ("RESHAPE", "QUANTIZE") else name == "PAD"


def rewrite(graph: Graph, operator: Any) -> bool:
    has_strides = graph.name_of(operator) in ("CONV_2D", "AVERAGE_POOL_2D", "MAX_POOL_2D")
    if not has_strides or not follows_a_pad(graph, operator):
        return False
    editor, (source, *others) = Editor(graph, operator), operator.inputs
    operator.inputs = [
        editor.add("MAXIMUM", [source, source], graph.add_tensor_like(source)),
        *others,
    ]
    return True
