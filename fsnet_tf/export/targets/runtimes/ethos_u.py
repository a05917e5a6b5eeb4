"""The operators that Vela 5.2 puts on an Ethos-U55 or U65. The U85 takes these and more."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from fsnet_tf.export.graph import Graph
from fsnet_tf.export.targets.conformance import Runtime
from fsnet_tf.export.targets.rewrites import (
    channel_mean,
    explicit_padding,
    in_int8,
    pad_barrier,
    split,
)

_OPERATORS = """ABS ADD ARG_MAX AVERAGE_POOL_2D BATCH_MATMUL CONCATENATION CONV_2D DEPTHWISE_CONV_2D
    ELU EXP EXPAND_DIMS FULLY_CONNECTED GELU HARD_SWISH LEAKY_RELU LOG LOGISTIC MAXIMUM MAX_POOL_2D
    MEAN MINIMUM MIRROR_PAD MUL NEG PACK PAD PADV2 PRELU QUANTIZE REDUCE_MAX REDUCE_MIN RELU RELU6
    RELU_0_TO_1 RELU_N1_TO_1 RESHAPE RESIZE_BILINEAR RESIZE_NEAREST_NEIGHBOR RSQRT SLICE
    SOFTMAX SPLIT SPLIT_V SQUARED_DIFFERENCE SQUEEZE STRIDED_SLICE SUB SUM TANH TILE TRANSPOSE
    TRANSPOSE_CONV UNPACK"""
_MOST_STRIDE = 3
_MOST_SIDE = 2**16


def _fault(graph: Graph, operator: Any) -> str | None:
    name, output = graph.name_of(operator), operator.outputs[0]
    if name in ("QUANTIZE", "DEQUANTIZE"):
        return None  # At an edge they were asked for. Elsewhere the operator between is at fault.
    if name not in _OPERATORS.split():
        return f"no {name}"
    if name != "ARG_MAX" and not graph.levels_of(output):
        return f"no {name} for {graph.type_of(output)}"
    if any(i >= 0 and graph.type_of(i) == "int4" for i in operator.inputs):
        return f"no {name} with 4-bit weights"
    limit = _LIMITS[name](graph, operator) if name in _LIMITS else None
    return limit and f"no {name} {limit}"


def _is_padded(options: Any) -> bool:
    return bool(options.padding == schema.Padding.SAME)


def _strides(graph: Graph, operator: Any) -> str | None:
    options = operator.builtinOptions
    if max(options.strideH, options.strideW) <= _MOST_STRIDE:
        return None
    if graph.name_of(operator) == "DEPTHWISE_CONV_2D":
        return f"with a stride above {_MOST_STRIDE}"
    is_padded = _is_padded(options) or pad_barrier.follows_a_pad(graph, operator)
    return f"with padding and a stride above {_MOST_STRIDE}" if is_padded else None


def _pool(graph: Graph, operator: Any) -> str | None:
    options = operator.builtinOptions
    height, width = options.filterHeight, options.filterWidth
    is_average = graph.name_of(operator) == "AVERAGE_POOL_2D"
    if is_average and _is_padded(options) and max(height, width) > 8:
        return 'with padding="same" and a window above 8'
    if height > 256 or height * width > _MOST_SIDE:
        return f"with a window of {height}x{width}"
    return _strides(graph, operator)


def _transposed(graph: Graph, operator: Any) -> str | None:
    options = operator.builtinOptions
    kernel, source = (graph.shape_of(tensor)[1:3] for tensor in operator.inputs[1:3])
    strides = options.strideH, options.strideW
    lines = [size == side == 1 for size, side in zip(kernel, source, strict=True)]
    doubled = [stride for stride, is_line in zip(strides, lines, strict=True) if not is_line]
    if max(strides) > 2 or len(set(doubled)) > 1:
        return f"with the strides {strides}"
    return None


def _resize(graph: Graph, operator: Any) -> str | None:
    options = operator.builtinOptions
    before, after = (graph.shape_of(i)[1:3] for i in (operator.inputs[0], operator.outputs[0]))
    if before in ((1, 1), after):
        return None
    corner = int(options.alignCorners)
    sides = [(old, new) for old, new in zip(before, after, strict=True) if (old, new) != (1, 1)]
    factors = {(new - corner) / (old - corner or math.inf) for old, new in sides}
    only_twice = graph.name_of(operator) == "RESIZE_BILINEAR" and options.halfPixelCenters
    if len(factors) == 1 and factors <= ({2} if only_twice else {2, 4, 8}):
        return None
    return f"from {before} to {after}, only by {'2' if only_twice else '2, 4 or 8'} times"


def _mean(graph: Graph, operator: Any) -> str | None:
    shape, axes = graph.shape_of(operator.inputs[0]), graph.values(operator.inputs[1])
    if axes is None or math.prod(shape[:-3]) > 1:
        return "on more than three axes"
    reduced = set(axes.ravel() % len(shape))
    if len(shape) - 1 in reduced and len(shape) > 2 and 1 not in shape[-3:]:
        return "over the channels of a whole picture"
    return "over an axis of 4,096 or more" if max(shape[i] for i in reduced) >= 4096 else None


def _reduction(graph: Graph, operator: Any) -> str | None:
    shape, axes = graph.shape_of(operator.inputs[0]), graph.values(operator.inputs[1])
    return "on more than four axes" if axes is None or len(shape) > 4 else None


def _extremum(graph: Graph, operator: Any) -> str | None:
    levels = {graph.levels_of(tensor) for tensor in (*operator.inputs, *operator.outputs)}
    return "of tensors with different scales" if len(levels) > 1 else None


def _arg_max(graph: Graph, operator: Any) -> str | None:
    shape, axis = graph.shape_of(operator.inputs[0]), graph.values(operator.inputs[1])
    is_last = axis is not None and axis.item() % len(shape) == len(shape) - 1
    return None if is_last and shape[-1] < 128 else "but over the last axis, of up to 127"


def _softmax(graph: Graph, operator: Any) -> str | None:
    rows = math.prod(graph.shape_of(operator.inputs[0])[:-1])
    return f"on {rows:,} rows" if rows >= _MOST_SIDE else None


def _strided_slice(graph: Graph, operator: Any) -> str | None:
    steps = graph.values(operator.inputs[3])
    if steps is None or np.any(steps < 1) or steps[-1] != 1:
        return "that steps backwards, or over channels"
    return None


_LIMITS: dict[str, Callable[[Graph, Any], str | None]] = {
    "ARG_MAX": _arg_max,
    "AVERAGE_POOL_2D": _pool,
    "CONV_2D": _strides,
    "DEPTHWISE_CONV_2D": _strides,
    "MAXIMUM": _extremum,
    "MAX_POOL_2D": _pool,
    "MEAN": _mean,
    "MINIMUM": _extremum,
    "REDUCE_MAX": _reduction,
    "REDUCE_MIN": _reduction,
    "RESIZE_BILINEAR": _resize,
    "RESIZE_NEAREST_NEIGHBOR": _resize,
    "SOFTMAX": _softmax,
    "STRIDED_SLICE": _strided_slice,
    "TRANSPOSE_CONV": _transposed,
}

_REWRITES = (channel_mean, explicit_padding, in_int8, pad_barrier, split)
RUNTIME = Runtime("The Ethos-U55", _fault, [module.rewrite for module in _REWRITES])
