"""TILE, as in `UpSampling2D`, becomes a CONCATENATION of copies."""

from typing import Any

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.graph import Graph


def rewrite(graph: Graph, operator: Any) -> bool:
    if graph.name_of(operator) != "TILE":
        return False
    editor, source = Editor(graph, operator), operator.inputs[0]
    tiled, shape = source, graph.shape_of(operator.outputs[0])
    for axis, size in enumerate(graph.shape_of(source)):
        tiled = editor.concatenate([tiled] * (shape[axis] // size), axis)
    editor.replace_follower(editor.reshape(source, shape) if tiled == source else tiled)
    return True
