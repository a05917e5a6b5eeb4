"""The memory that tflite-micro needs for a file, found by planning it as that runtime does."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema
from flatbuffers import flexbuffers

from fsnet_tf.export.graph import Graph

_ALIGNMENT = 16
# Upper bounds of the runtime's own records, with 64-bit pointers.
_INTERPRETER, _OPERATOR, _TENSOR, _PLANNED_BUFFER = 1536, 192, 32, 80
# A multiplier and a shift.
_FILTER = 8
_CONVOLUTIONS = ("CONV_2D", "DEPTHWISE_CONV_2D", "TRANSPOSE_CONV")


@dataclass(frozen=True)
class _Buffer:
    """It lives from step `first` to step `last`."""

    size: int
    first: int
    last: int


def arena_bytes(content: bytes) -> int:
    """Returns an arena that is large enough with the reference kernels, in whole KiB."""
    graph = Graph.all_of(schema.ModelT.InitFromPackedBuf(content, 0))[0]
    buffers = [*_tensors(graph), *_scratches(graph)]
    # Before a run, the buffers' space holds the planner's lists, and a layer's scales.
    widest = max(_filters(graph, operator) for operator in graph.operators)
    planning = _PLANNED_BUFFER * (len(graph.tensors) + len(buffers)) + 2 * _FILTER * widest
    records = _INTERPRETER + _TENSOR * len(graph.tensors)
    records += sum(_kept_bytes(graph, operator) for operator in graph.operators)
    return _rounded_up(records + max(_packed_size(buffers), planning), 1024)


def _rounded_up(size: int, step: int = _ALIGNMENT) -> int:
    return -(-size // step) * step


def _count(graph: Graph, tensor: int) -> int:
    return math.prod(graph.shape_of(tensor))


def _bytes(graph: Graph, tensor: int) -> int:
    return _rounded_up(_count(graph, tensor) * np.dtype(graph.type_of(tensor)).itemsize)


def _filters(graph: Graph, operator: Any) -> int:
    has_filters = graph.name_of(operator) in _CONVOLUTIONS
    return graph.shape_of(operator.outputs[0])[-1] if has_filters else 0


def _kept_bytes(graph: Graph, operator: Any) -> int:
    size = _OPERATOR + _FILTER * _filters(graph, operator)
    if graph.name_of(operator) == "BATCH_MATMUL":  # It keeps its operands transposed.
        size += _OPERATOR + sum(_bytes(graph, tensor) for tensor in operator.inputs)
    return size + 256 * (graph.name_of(operator) in ("ELU", "CUSTOM"))


def _tensors(graph: Graph) -> Iterator[_Buffer]:
    operators = graph.operators
    uses = [graph.subgraph.inputs, *([*op.inputs, *op.outputs] for op in operators)]
    uses[-1] = [*uses[-1], *graph.subgraph.outputs]
    steps: dict[int, list[int]] = {}
    for step, tensors in enumerate(uses):
        for tensor in tensors:
            steps.setdefault(int(tensor), []).append(step)
    for tensor in sorted(steps):
        if tensor >= 0 and not graph.is_constant(tensor):
            yield _Buffer(_bytes(graph, tensor), steps[tensor][0], steps[tensor][-1])


def _scratches(graph: Graph) -> Iterator[_Buffer]:
    for step, operator in enumerate(graph.operators, start=1):
        for size in _scratch_sizes(graph, operator):
            yield _Buffer(_rounded_up(size), step, step)


def _scratch_sizes(graph: Graph, operator: Any) -> list[int]:
    name, sums = graph.name_of(operator), 4 * _count(graph, operator.outputs[0])
    if name == "CUSTOM":
        _, boxes, classes = graph.shape_of(operator.inputs[1])
        most = flexbuffers.Loads(bytes(operator.customOptions))["max_detections"]
        words = (4, classes, 1, 1, most, most, 1, most, max(classes, most), min(boxes, most))
        return [boxes, *(4 * boxes * count for count in words)]
    if name in ("MEAN", "SUM"):
        return [sums, _ALIGNMENT, _ALIGNMENT]
    if name in ("REDUCE_MAX", "REDUCE_MIN", "REDUCE_ALL", "MIRROR_PAD"):
        return [2 * _ALIGNMENT] * 2
    if name == "ADD_N":
        return [8 * len(operator.inputs)]
    packed = [i for i in operator.inputs if i >= 0 and graph.type_of(i) == "int4"]
    return [_count(graph, tensor) for tensor in packed] + [sums] * (name == "TRANSPOSE_CONV")


def _packed_size(buffers: list[_Buffer]) -> int:
    """The largest goes first, and the latest of equal ones. Each takes the lowest gap."""
    placed: list[tuple[int, _Buffer]] = []
    for buffer in sorted(buffers, key=lambda buffer: buffer.size)[::-1]:
        offset = 0
        for start, other in placed:
            if other.first <= buffer.last and buffer.first <= other.last:
                if start - offset >= buffer.size:
                    break
                offset = max(offset, start + other.size)
        placed.append((offset, buffer))
        placed.sort(key=lambda entry: entry[0])
    return max(start + buffer.size for start, buffer in placed)
