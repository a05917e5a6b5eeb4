"""A SPLIT that the converter runs in float32, as in a `GRU`'s first step, moves to int8."""

from typing import Any

from fsnet_tf.export.editing import operator_code
from fsnet_tf.export.graph import Graph


def rewrite(graph: Graph, operator: Any) -> bool:
    if graph.name_of(operator) != "SPLIT":
        return False
    axis, source = operator.inputs
    before = graph.producer_of(source)
    readers = [reader for output in operator.outputs for reader in graph.readers_of(output)]
    if before is None or graph.name_of(before) != "DEQUANTIZE":
        return False
    is_last = any(output in graph.subgraph.outputs for output in operator.outputs)
    if is_last or any(graph.name_of(reader) != "QUANTIZE" for reader in readers):
        return False
    (codes,) = before.inputs
    parts = {old: graph.add_tensor_like(codes, graph.shape_of(old)) for old in operator.outputs}
    operator.opcodeIndex = operator_code(graph, "SPLIT", 2)
    operator.inputs, operator.outputs = [axis, codes], list(parts.values())
    for reader in readers:
        reader.inputs = [parts[reader.inputs[0]]]
    if not graph.readers_of(source) and source not in graph.subgraph.outputs:
        graph.subgraph.operators.remove(before)
    return True
