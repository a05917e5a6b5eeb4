"""A MEAN over the channels alone, as in `LayerNormalization`, runs on one line of pixels."""

import math
from typing import Any

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.graph import Graph


def rewrite(graph: Graph, operator: Any) -> bool:
    if graph.name_of(operator) != "MEAN":
        return False
    (source, axes), (output,) = operator.inputs, operator.outputs
    *pixels, channels = shape = graph.shape_of(source)
    line, reduced = (1, 1, math.prod(pixels), channels), graph.values(axes)
    if shape == line or reduced is None or set(reduced.ravel() % len(shape)) != {len(pixels)}:
        return False
    editor = Editor(graph, operator)
    operator.inputs = [editor.reshape(source, line), editor.integers([3])]
    operator.outputs = [graph.add_tensor_like(output, (*line[:3], 1))]
    operator.builtinOptions.keepDims = True
    Editor.after(graph, operator).reshape(operator.outputs[0], graph.shape_of(output), output)
    return True
