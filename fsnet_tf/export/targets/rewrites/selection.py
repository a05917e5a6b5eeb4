"""SELECT, as in `Embedding` and `selu`, becomes SELECT_V2. For indices it becomes a sum."""

import math
from typing import Any

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.graph import Graph


def rewrite(graph: Graph, operator: Any) -> bool:
    name, output = graph.name_of(operator), operator.outputs[0]
    of_indices = graph.type_of(output) == "int32"
    if name != "SELECT" and not (name == "SELECT_V2" and of_indices):
        return False
    editor = Editor(graph, operator)
    condition, *choices = operator.inputs
    shape = graph.shape_of(condition)
    if name == "SELECT" and (missing := len(graph.shape_of(output)) - len(shape)):
        # SELECT lays a shorter condition along the first axis, and SELECT_V2 along the last.
        condition = editor.reshape(condition, (*shape, *[1] * missing))
    if of_indices:
        ones = editor.add("CAST", [condition], editor.typed(condition, "int32"))
        wider = max(choices, key=lambda choice: math.prod(graph.shape_of(choice)))
        gaps = editor.add("SUB", choices, graph.add_tensor_like(wider))
        steps = editor.add("MUL", [ones, gaps], graph.add_tensor_like(output))
        chosen = editor.add("ADD", [choices[1], steps], graph.add_tensor_like(output))
    else:
        chosen = editor.add("SELECT_V2", [condition, *choices], graph.add_tensor_like(output))
    editor.replace_follower(chosen)
    return True
