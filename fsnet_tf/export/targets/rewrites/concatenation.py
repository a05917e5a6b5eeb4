"""A CONCATENATION of many tensors becomes a tree of small ones."""

from typing import Any

from fsnet_tf.export.editing import MOST_CONCATENATED, Editor
from fsnet_tf.export.graph import Graph


def rewrite(graph: Graph, operator: Any) -> bool:
    if graph.name_of(operator) != "CONCATENATION" or len(operator.inputs) <= MOST_CONCATENATED:
        return False
    editor = Editor(graph, operator)
    editor.replace_follower(editor.concatenate(list(operator.inputs), operator.builtinOptions.axis))
    return True
