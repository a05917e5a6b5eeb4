"""A CONV_2D that pads by itself becomes a PAD, and one that does not."""

from typing import Any

from ai_edge_litert import schema_py_generated as schema

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.graph import Graph


def rewrite(graph: Graph, operator: Any) -> bool:
    options = operator.builtinOptions
    if graph.name_of(operator) != "CONV_2D" or options.padding != schema.Padding.SAME:
        return False
    source, kernel, *bias = operator.inputs
    shape, margins = list(graph.shape_of(source)), [(0, 0)] * 4
    steps = (options.strideH, options.dilationHFactor), (options.strideW, options.dilationWFactor)
    for axis, (stride, dilation) in enumerate(steps, start=1):
        last = (graph.shape_of(operator.outputs[0])[axis] - 1) * stride
        missing = max(0, last + (graph.shape_of(kernel)[axis] - 1) * dilation + 1 - shape[axis])
        margins[axis] = missing // 2, missing - missing // 2
        shape[axis] += missing
    if tuple(shape) != graph.shape_of(source):
        editor = Editor(graph, operator)
        source = editor.add(
            "PAD", [source, editor.integers(margins)], graph.add_tensor_like(source, shape)
        )
    operator.inputs, options.padding = [source, kernel, *bias], schema.Padding.VALID
    return True
