"""Drops what only LiteRT reads. `LiteModel` puts back what that needs."""

from typing import Any

from fsnet_lite.runtime import metadata
from fsnet_tf.export.graph import Graph

_CONVOLUTIONS = ("CONV_2D", "DEPTHWISE_CONV_2D")


def drop_what_is_never_read(graph: Graph) -> None:
    """A builtin convolution's filter then costs 8 bytes beside its weights, where it cost 20."""
    file = graph.model
    file.signatureDefs, graph.subgraph.name = [], None
    file.metadata = [entry for entry in file.metadata if entry.name == metadata.NAME]
    for operator in graph.operators:
        if _is_int8_convolution(graph, operator):
            _drop_repeated_levels(graph, operator)


def _is_int8_convolution(graph: Graph, operator: Any) -> bool:
    return graph.name_of(operator) in _CONVOLUTIONS and graph.type_of(operator.inputs[0]) == "int8"


def _drop_repeated_levels(graph: Graph, conv: Any) -> None:
    """All zero points are 0, and the bias's scales are the input's times the kernel's."""
    kernel, bias = (*conv.inputs, -1)[1:3]
    if _serves_only_convolutions(graph, kernel):
        levels = graph.tensors[kernel].quantization
        levels.zeroPoint = levels.zeroPoint[:1]
    if bias >= 0 and _serves_only_convolutions(graph, bias):
        graph.tensors[bias].quantization = None


def _serves_only_convolutions(graph: Graph, tensor: int) -> bool:
    return all(_is_int8_convolution(graph, reader) for reader in graph.readers_of(tensor))
