"""The memory that tflite-micro needs for a file, found by planning it as that runtime does."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from fsnet_tf.export.custom.operators import is_ours
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.targets.scratches import Kernels, scratch_sizes

_ALIGNMENT, _KIB = 16, 1024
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


# Each buffer after its offset, in order.
_Placement = list[tuple[int, _Buffer]]


def arena_bytes(content: bytes) -> int:
    """Returns an arena that holds the reference kernels and CMSIS-NN's, in whole KiB."""
    return arena_of(Graph.all_of(schema.ModelT.InitFromPackedBuf(content, 0))[0])


def arena_of(graph: Graph) -> int:
    tensors, size = list(_tensors(graph)), 0
    widest = max(_filters(graph, operator) for operator in graph.operators)
    for kernels in Kernels:
        buffers = [*tensors, *_scratches(graph, kernels)]
        # Before a run, the buffers' space holds the planner's lists, and a layer's scales.
        planning = _PLANNED_BUFFER * (_tensor_count(graph) + len(buffers)) + 2 * _FILTER * widest
        packed = max(start + buffer.size for start, buffer in _placed(buffers))
        size = max(size, _records(graph, kernels) + max(packed, planning))
    return _rounded_up(size, _KIB)


def live_bytes(graph: Graph, operators: Sequence[Any]) -> list[int]:
    """Returns the size of the tensors that are in the arena while each operator runs."""
    tensors = list(_tensors(graph))
    steps = (graph.operators.index(operator) + 1 for operator in operators)
    return [sum(x.size for x in tensors if x.first <= step <= x.last) for step in steps]


def _rounded_up(size: int, step: int = _ALIGNMENT) -> int:
    return -(-size // step) * step


def _bytes(graph: Graph, tensor: int) -> int:
    count = math.prod(graph.shape_of(tensor))
    return _rounded_up(count * np.dtype(graph.type_of(tensor)).itemsize)


def _filters(graph: Graph, operator: Any) -> int:
    has_filters = graph.name_of(operator) in _CONVOLUTIONS
    return graph.shape_of(operator.outputs[0])[-1] if has_filters else 0


def _records(graph: Graph, kernels: Kernels) -> int:
    kept = sum(_kept_bytes(graph, operator, kernels) for operator in graph.operators)
    return _INTERPRETER + _TENSOR * _tensor_count(graph) + kept


def _kept_bytes(graph: Graph, operator: Any, kernels: Kernels) -> int:
    name, size = graph.name_of(operator), _OPERATOR + _FILTER * _filters(graph, operator)
    if name == "BATCH_MATMUL":  # It keeps its operands transposed.
        size += _OPERATOR + sum(_bytes(graph, tensor) for tensor in operator.inputs)
    if name == "FULLY_CONNECTED" and kernels is Kernels.CMSIS_NN_HELIUM:  # Each filter's sum.
        size += 4 * graph.shape_of(operator.outputs[0])[-1]
    return size + 256 * (name in ("ELU", "CUSTOM") and not is_ours(graph, operator))


def _steps_of_tensors(graph: Graph) -> dict[int, list[int]]:
    """Only of those in use, since the others never reach the file."""
    uses = [graph.subgraph.inputs, *([*op.inputs, *op.outputs] for op in graph.operators)]
    uses[-1] = [*uses[-1], *graph.subgraph.outputs]
    steps: dict[int, list[int]] = {}
    for step, tensors in enumerate(uses):
        for tensor in tensors:
            steps.setdefault(int(tensor), []).append(step)
    return {tensor: steps[tensor] for tensor in sorted(steps) if tensor >= 0}


def _tensor_count(graph: Graph) -> int:
    return len(_steps_of_tensors(graph))


def _tensors(graph: Graph) -> Iterator[_Buffer]:
    for tensor, steps in _steps_of_tensors(graph).items():
        if not graph.is_constant(tensor):
            yield _Buffer(_bytes(graph, tensor), steps[0], steps[-1])


def _scratches(graph: Graph, kernels: Kernels) -> Iterator[_Buffer]:
    for step, operator in enumerate(graph.operators, start=1):
        for size in scratch_sizes(graph, operator, kernels):
            yield _Buffer(_rounded_up(size), step, step)


def _placed(buffers: list[_Buffer]) -> _Placement:
    """The largest goes first, and the latest of equal ones. Each takes the lowest gap."""
    placed: _Placement = []
    for buffer in sorted(buffers, key=lambda buffer: buffer.size)[::-1]:
        offset = 0
        for start, other in placed:
            if other.first <= buffer.last and buffer.first <= other.last:
                if start - offset >= buffer.size:
                    break
                offset = max(offset, start + other.size)
        placed.append((offset, buffer))
        placed.sort(key=lambda entry: entry[0])
    return placed
