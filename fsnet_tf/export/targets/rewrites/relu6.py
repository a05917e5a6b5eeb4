"""A RELU6 that also changes the scale becomes one that only clips, and a QUANTIZE."""

from typing import Any

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.graph import Graph


def rewrite(graph: Graph, operator: Any) -> bool:
    if graph.name_of(operator) != "RELU6":
        return False
    (source,), (output,) = operator.inputs, operator.outputs
    if graph.levels_of(source) == graph.levels_of(output):
        return False
    editor = Editor.after(graph, operator)
    operator.outputs = [graph.add_tensor_like(source)]
    editor.convert(operator.outputs[0], output)
    return True
