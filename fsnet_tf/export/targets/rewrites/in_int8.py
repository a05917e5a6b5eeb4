"""ELU and SQUARE, which the converter runs in float32, move to int8: SQUARE as a MUL."""

from typing import Any

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.graph import Graph


def rewrite(graph: Graph, operator: Any) -> bool:
    if graph.name_of(operator) not in ("ELU", "SQUARE"):
        return False
    (source,), (output,) = operator.inputs, operator.outputs
    before, after = graph.producer_of(source), graph.readers_of(output)
    around = [graph.name_of(other) for other in (before, *after) if other]
    if around != ["DEQUANTIZE", "QUANTIZE"] or output in graph.subgraph.outputs:
        return False
    (codes,), (result,) = before.inputs, after[0].outputs
    graph.subgraph.operators.remove(after[0])
    operator.inputs, operator.outputs = [codes], [result]
    if graph.name_of(operator) == "SQUARE":
        editor = Editor(graph, operator)
        editor.replace_follower(editor.add("MUL", [codes, codes], graph.add_tensor_like(result)))
    if not graph.readers_of(source) and source not in graph.subgraph.outputs:
        graph.subgraph.operators.remove(before)
    return True
