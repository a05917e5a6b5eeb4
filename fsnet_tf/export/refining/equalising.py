"""Scales small channels up to fill their tensor's range, and the weights that read them down.

All channels of a tensor share 256 levels, so one that is a tenth as large as the largest has 25.
The float model computes what it did. Only behind ReLU6 is a channel then cut off sooner, at a
value beyond any that the samples gave it.
"""

import copy
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from fsnet_tf.export.conversion.float_file import FloatFile
from fsnet_tf.export.graph import Graph, add_buffer
from fsnet_tf.export.refining.survey import Channels, Survey
from fsnet_tf.export.refining.weighted import Operands, bias_of, weighted_operators

_Activation = schema.ActivationFunctionType
_SCALABLE_ACTIVATIONS = (_Activation.NONE, _Activation.RELU, _Activation.RELU6)
# A factor on a channel of their inputs is one on that of their output.
_PASSING = (
    *("ADD", "AVERAGE_POOL_2D", "EXPAND_DIMS", "LEAKY_RELU", "MAX_POOL_2D", "MEAN", "PAD"),
    *("RELU", "RESHAPE", "RESIZE_BILINEAR", "RESIZE_NEAREST_NEIGHBOR", "SQUEEZE"),
)
# Room for larger values than the samples gave a channel, and a limit for one that hardly fired.
_HEADROOM, _LARGEST_FACTOR = 1.25, 16.0
# Larger factors refine the activations, and may coarsen the weights. These powers are tried.
_POWERS = (0.0, 0.25, 0.5, 0.75, 1.0)
_FILTERS_TO_JUDGE_BY = 64
_LEAST_GAIN = 0.05


class Equalised(NamedTuple):
    """The file, and the factors by tensor.

    Attributes:
        gains: of each changed tensor's channels.
        divisors: of the kernel's input channels, by the output of each changed reader.
    """

    floats: FloatFile
    gains: dict[int, np.ndarray]
    divisors: dict[int, np.ndarray]


@dataclass
class _Stream:
    """Tensors that must get the same factors, and the weighted operators at their ends."""

    tensors: list[int]
    writers: list[Any] = field(default_factory=list)
    readers: list[Any] = field(default_factory=list)


def equalised(
    floats: FloatFile, survey: Survey, fixed: Collection[int], bits: int
) -> Equalised | None:
    """Returns a copy, or None if no stream would gain.

    `fixed` has the outputs of operators whose weights may change only by a factor for each filter.
    """
    result, graph = Equalised(floats.copy(), {}, {}), floats.graph
    weighted = weighted_operators(graph)
    twins = dict(zip(graph.operators, result.floats.graph.operators, strict=True))
    for stream in _streams(graph, weighted, survey):
        if any(reader.outputs[0] in fixed for reader in stream.readers):
            continue
        if (factors := _best_factors(graph, stream, survey, bits)) is None:
            continue
        for tensor in stream.tensors:
            figures = survey.channels[tensor]
            result.gains[tensor] = np.resize(factors, len(figures.low))
        for writer in stream.writers:
            _scale_filters(result.floats.graph, twins[writer], weighted[writer], factors)
        for reader in stream.readers:
            divisors = result.divisors[int(reader.outputs[0])] = result.gains[reader.inputs[0]]
            _scale(result.floats.graph, twins[reader], 1, 1 / _by_input(graph, reader, divisors))
    return result if result.gains else None


def _streams(graph: Graph, weighted: dict[Any, Operands], survey: Survey) -> Iterator[_Stream]:
    users: dict[int, list[Any]] = {}
    for operator in graph.operators:
        for tensor in {*operator.inputs, *operator.outputs}:
            users.setdefault(int(tensor), []).append(operator)
    # A kernel that several operators read is stored once, and must stay so.
    uses = Counter(graph.tensors[op.inputs[x.kernel]].buffer for op, x in weighted.items())
    ends = {
        operator
        for operator, operands in weighted.items()
        if operands.data == 0 and uses[graph.tensors[operator.inputs[1]].buffer] == 1
    }
    boundary, seen = {*graph.subgraph.inputs, *graph.subgraph.outputs}, set[int]()
    for first in (int(operator.outputs[0]) for operator in weighted):
        if first in seen:
            continue
        stream, is_closed = _Stream([first]), True
        for tensor in stream.tensors:  # It grows.
            is_closed &= tensor in survey.channels and tensor not in boundary
            for operator in users[tensor]:
                if operator in ends and tensor in operator.outputs:
                    stream.writers.append(operator)
                    is_closed &= _has_scalable_activation(operator)
                elif operator in ends:
                    stream.readers.append(operator)
                    is_closed &= _by_input(graph, operator, _ones(graph, tensor)) is not None
                elif tensor in (passed := _passed_by(graph, operator)):
                    stream.tensors += [i for i in passed if i not in stream.tensors]
                else:
                    is_closed = False
        seen.update(stream.tensors)
        if is_closed and stream.readers and _has_one_width(graph, stream, survey):
            yield stream


def _ones(graph: Graph, tensor: int) -> np.ndarray:
    return np.ones(graph.shape_of(tensor)[-1:])


def _has_scalable_activation(operator: Any) -> bool:
    activation = getattr(operator.builtinOptions, "fusedActivationFunction", _Activation.NONE)
    return activation in _SCALABLE_ACTIVATIONS


def _passed_by(graph: Graph, operator: Any) -> list[int]:
    """Returns the tensors that the operator ties together, if it passes factors on."""
    name = graph.name_of(operator)
    if name not in _PASSING or not _has_scalable_activation(operator):
        return []
    if name in ("MEAN", "PAD"):
        details, axes = graph.values(operator.inputs[1]), len(graph.shape_of(operator.inputs[0]))
        if details is None or (details[-1] if name == "PAD" else details % axes == axes - 1).any():
            return []
    return [*map(int, operator.inputs[: 2 if name == "ADD" else 1]), int(operator.outputs[0])]


def _has_one_width(graph: Graph, stream: _Stream, survey: Survey) -> bool:
    """Whether the channels stay the last axis, or repeat along it, as after `Flatten`."""
    widths = {len(survey.channels[int(writer.outputs[0])].low) for writer in stream.writers}
    width = widths.pop()
    shapes = ((graph.shape_of(i)[-1:], len(survey.channels[i].low)) for i in stream.tensors)
    return width > 1 and not widths and all(x == (n,) and n % width == 0 for x, n in shapes)


def _by_input(graph: Graph, reader: Any, values: np.ndarray) -> Any:
    """Lays one value for each input channel along the kernel's last axis, or returns None."""
    length = graph.shape_of(reader.inputs[1])[-1]
    if graph.name_of(reader) == "DEPTHWISE_CONV_2D":
        return np.repeat(values, length // values.size)
    return values if length == values.size else None


def _best_factors(graph: Graph, stream: _Stream, survey: Survey, bits: int) -> np.ndarray | None:
    width = graph.shape_of(stream.writers[0].outputs[0])[-1]
    room = [_room(survey.channels[i]).reshape(-1, width).min(0) for i in stream.tensors]
    fullest = np.clip(np.min(room, axis=0) / _HEADROOM, 1, _LARGEST_FACTOR)
    noises = [
        sum(_noise(graph, reader, survey, fullest**power, bits) for reader in stream.readers)
        for power in _POWERS
    ]
    best = int(np.argmin(noises))
    return fullest ** _POWERS[best] if noises[best] < (1 - _LEAST_GAIN) * noises[0] else None


def _room(figures: Channels) -> np.ndarray:
    """Returns how many times each channel fits into the tensor's range."""
    room = np.full(len(figures.low), np.inf)
    for limit, own in (
        (figures.low.min(), figures.fit_low),
        (figures.high.max(), figures.fit_high),
    ):
        room = np.minimum(room, np.divide(limit, own, out=room.copy(), where=own != 0))
    return room


def _noise(graph: Graph, reader: Any, survey: Survey, factors: np.ndarray, bits: int) -> float:
    """The variance that rounding its inputs and its weights adds to the reader's outputs."""
    figures, kernel = survey.channels[int(reader.inputs[0])], graph.values(reader.inputs[1])
    assert kernel is not None
    factors = np.resize(factors, len(figures.low))
    step = (figures.high.max() - figures.low.min()) / 255
    # A channel that is mostly 0 is mostly exact.
    rounding = np.minimum(step**2 / 12, (figures.variance + figures.mean**2) * factors**2)
    name = graph.name_of(reader)
    if name == "DEPTHWISE_CONV_2D":  # Each channel's scale takes the factor in.
        return float((kernel**2 * _by_input(graph, reader, rounding / factors**2)).sum())
    some = kernel[:: -(-len(kernel) // _FILTERS_TO_JUDGE_BY)]
    weights = some.reshape(len(some), -1, len(factors)) / factors
    axes = None if name == "FULLY_CONNECTED" and bits == 8 else (1, 2)
    steps = np.abs(weights).max(axes, keepdims=True) / (2 ** (bits - 1) - 1) + 1e-30
    errors = weights - np.round(weights / steps) * steps
    noise = weights**2 * rounding + errors**2 * (figures.variance * factors**2)
    return float(noise.sum() * len(kernel) / len(some))


def _scale_filters(graph: Graph, writer: Any, operands: Operands, factors: np.ndarray) -> None:
    later_axes = len(graph.shape_of(writer.inputs[1])) - 1 - operands.filter_axis
    _scale(graph, writer, operands.kernel, factors.reshape(-1, *[1] * later_axes))
    if bias_of(writer, operands) is not None:
        _scale(graph, writer, operands.bias, factors)


def _scale(graph: Graph, operator: Any, position: int, factors: np.ndarray) -> None:
    """In a new tensor, since operators may share a constant."""
    index, inputs = operator.inputs[position], list(operator.inputs)
    tensor = copy.copy(graph.tensors[index])
    values = np.asarray(graph.values(index)) * factors.astype(np.float32)
    tensor.buffer = add_buffer(graph.model, values.tobytes())
    inputs[position] = len(graph.tensors)
    graph.tensors.append(tensor)
    operator.inputs = inputs
