"""Moves each bias until its channel has the float model's mean.

Most of int8's error is such a shift, and each layer hands its own on. So the layers are corrected
in order, each on what the corrected ones before it give. That takes two runs of the file.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from fsnet_tf.export.counting import counting
from fsnet_tf.export.editing import operator_code
from fsnet_tf.export.graph import Graph, add_buffer
from fsnet_tf.export.refining.weighted import Operands, bias_of, operands_at, weighted_operators
from fsnet_tf.export.running import Part, Values, feeds
from fsnet_tf.networks.calibration import Calibration

# Leaves half of the int32 accumulator to the products.
_LARGEST_BIAS = 2**30
# A bias moves only the values that are not clamped. Where those are few, it moves less.
_FEWEST_FREE = 0.02
_TRANSPOSE_CONV_WITH_A_BIAS = 3
# A new bias's tensor, buffer and scales, without their entries for each channel.
_TABLES_BYTES = 128
_Activation = schema.ActivationFunctionType
_LIMITS = {
    _Activation.RELU: (0, np.inf),
    _Activation.RELU6: (0, 6),
    _Activation.RELU_N1_TO_1: (-1, 1),
}


def correct_means(
    graph: Graph,
    means: Mapping[bytes, np.ndarray],
    samples: Calibration,
    step: str,
    on_step: Callable[[str], None],
) -> Callable[[], None]:
    """Changes the main graph in place, and returns a function that undoes it.

    Args:
        means: the float model's on these samples, by the name of an operator's output. That may
            have spare channels behind them.
        step: the words for `on_step`.
    """
    layers = {
        operator: operands
        for operator, operands in weighted_operators(graph).items()
        if graph.tensors[operator.outputs[0]].name in means and _is_int8(graph, operator, operands)
    }
    before = [(operator, operator.inputs, operator.opcodeIndex) for operator in layers]
    places = {operator: place for place, operator in enumerate(graph.operators)}
    last_reads = {int(i): place for op, place in places.items() for i in op.inputs}
    varying = _varying(graph)
    batches, on_count = list(feeds(graph, samples)), counting(on_step, step, len(layers))
    for number, (operator, operands) in enumerate(layers.items()):
        on_count(number)
        place, output = places[operator], int(operator.outputs[0])
        alive = [i for i, born in varying.items() if born < place <= last_reads.get(i, -1)]
        part = Part(graph, batches[0], alive)
        for i, values in enumerate(batches):
            batches[i] = part.run(values)
        outputs = _correct(graph, operator, operands, means[graph.tensors[output].name], batches)
        for values, codes in zip(batches, outputs, strict=True):
            values[output] = codes

    def undo() -> None:
        for operator, inputs, code in before:
            operator.inputs, operator.opcodeIndex = inputs, code

    return undo


def most_added_bytes(content: bytes) -> int:
    """Returns how much the correction could add to a finished file that lacks it.

    A file stores equal biases once, and the converter leaves out some that are all zeros.
    """
    graph = Graph.all_of(schema.ModelT.InitFromPackedBuf(content, 0))[0]
    added, buffers = 0, set[int]()
    for operator in graph.operators:
        operands = operands_at(graph, operator)
        if operands is None or not _is_int8(graph, operator, operands):
            continue
        channels, bias = graph.shape_of(operator.outputs[0])[-1], bias_of(operator, operands)
        if (
            graph.name_of(operator) == "CONV_2D"
            and len(graph.scales(operator.inputs[1])) < channels
        ):
            continue  # A factored layer's product, which has no mean of its own.
        if bias is None:
            added += _TABLES_BYTES + 4 * (channels + len(graph.scales(operator.inputs[1])))
        elif (buffer := graph.tensors[bias].buffer) in buffers or not np.any(graph.values(bias)):
            added += _TABLES_BYTES + 4 * channels
        else:
            buffers.add(buffer)
    return added


def _is_int8(graph: Graph, operator: Any, operands: Operands) -> bool:
    tensors = operator.inputs[operands.data], operator.inputs[operands.kernel], operator.outputs[0]
    return all(graph.type_of(tensor) == "int8" for tensor in tensors)


def _varying(graph: Graph) -> dict[int, int]:
    """Returns the tensors that depend on the inputs, each with its maker's place."""
    varying = dict.fromkeys(map(int, graph.subgraph.inputs), -1)
    for place, operator in enumerate(graph.operators):
        if any(i in varying for i in operator.inputs):
            varying |= dict.fromkeys(map(int, operator.outputs), place)
    return varying


def _correct(
    graph: Graph, operator: Any, operands: Operands, means: np.ndarray, batches: Sequence[Values]
) -> list[np.ndarray]:
    """Returns the operator's new outputs. A channel whose mean gets no nearer keeps its bias."""
    output = int(operator.outputs[0])

    def run() -> list[np.ndarray]:
        part = Part(graph, batches[0], [output])
        return [part.run(values)[output] for values in batches]

    (scale, zero), old = graph.levels_of(output) or (1.0, 0), run()
    found, free = _mean_and_free_share(old, _clamps(operator, scale, zero))
    wanted = np.concatenate([means / scale + zero, found[len(means) :]])
    steps = graph.scales(operator.inputs[operands.data]) * graph.scales(
        operator.inputs[operands.kernel]
    )
    moves = np.round((wanted - found) * scale * free / (free**2 + _FEWEST_FREE**2) / steps)
    if not moves.any():
        return old
    index = bias_of(operator, operands)
    bias = np.zeros(len(found)) + (0 if index is None else np.asarray(graph.values(index)))
    moved = np.where(moves == 0, bias, np.clip(bias + moves, -_LARGEST_BIAS, _LARGEST_BIAS))
    _set_bias(graph, operator, operands, moved, steps)
    new = run()
    is_nearer = np.abs(wanted - _mean_and_free_share(new)[0]) < np.abs(wanted - found)
    _set_bias(graph, operator, operands, np.where(is_nearer, moved, bias), steps)
    for ours, theirs in zip(new, old, strict=True):
        ours[..., ~is_nearer] = theirs[..., ~is_nearer]
    return new


def _clamps(operator: Any, scale: float, zero: int) -> tuple[int, int]:
    activation = getattr(operator.builtinOptions, "fusedActivationFunction", _Activation.NONE)
    limits = np.array(_LIMITS.get(activation, (-np.inf, np.inf)))
    low, high = np.clip(np.round(limits / scale) + zero, -128, 127)
    return int(low), int(high)


def _mean_and_free_share(
    outputs: Sequence[np.ndarray], clamps: tuple[int, int] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    channels = outputs[0].shape[-1]
    parts = [codes.reshape(-1, channels) for codes in outputs]
    if parts[0].size < 2**14:  # Each call of NumPy costs.
        parts = [np.concatenate(parts)]
    sums, free = np.zeros((2, channels))
    for rows in parts:
        sums += rows.sum(0, dtype=np.int32 if len(rows) < 2**24 else np.int64)
        if clamps:
            free += ((rows > clamps[0]) & (rows < clamps[1])).sum(0, dtype=np.int32)
    count = max(sum(map(len, parts)), 1)
    return sums / count, free / count


def _set_bias(
    graph: Graph, operator: Any, operands: Operands, codes: np.ndarray, steps: np.ndarray
) -> None:
    """In a new tensor, since operators may share one."""
    index = bias_of(operator, operands)
    if index is None:
        own = graph.add_tensor(codes.shape, np.int32, steps)
        if graph.name_of(operator) == "TRANSPOSE_CONV":
            version = graph.model.operatorCodes[operator.opcodeIndex].version
            version = max(version, _TRANSPOSE_CONV_WITH_A_BIAS)
            operator.opcodeIndex = operator_code(graph, "TRANSPOSE_CONV", version)
    else:
        own = graph.add_tensor_like(index)
    graph.tensors[own].buffer = add_buffer(graph.model, codes.astype(np.int32).tobytes())
    operator.inputs = [*operator.inputs[: operands.bias], own]
