"""Swaps the convolutions of a checked file for our operator, which gives the same codes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from fsnet_lite.runtime import custom_operator
from fsnet_lite.runtime.custom_operator import GREATEST_SHIFT, LEAST_SHIFT, Options, Window
from fsnet_tf.export.custom import neighbours, scratch, slimming
from fsnet_tf.export.custom.choice import CustomLayer
from fsnet_tf.export.editing import Editor, drop_unused_codes
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.serialize import serialize
from fsnet_tf.export.targets.arena import arena_bytes
from fsnet_tf.summary.layout import SummaryLayout


def with_custom_operators(content: bytes, layers: Sequence[CustomLayer]) -> bytes:
    """The file must have an operator with a constant kernel for each of the layers."""
    file = schema.ModelT.InitFromPackedBuf(content, 0)
    graph = Graph.all_of(file)[0]
    swapped = sum(_swap(graph, operator, layers) for operator in graph.operators)
    if swapped < len(layers):
        raise RuntimeError(f"Only {swapped} of {len(layers)} layers have their shared codes.")
    neighbours.absorb(graph)
    scratch.share_out(graph, dense_arena=arena_bytes(content))
    slimming.drop_what_is_never_read(graph)
    drop_unused_codes(file)
    return serialize(file)


def _swap(graph: Graph, operator: Any, layers: Sequence[CustomLayer]) -> bool:
    if graph.name_of(operator) not in ("CONV_2D", "FULLY_CONNECTED"):
        return False
    kernel = graph.values(operator.inputs[1])
    if kernel is None or kernel.dtype != np.int8:
        return False
    for layer in layers:
        if (signs := _signs(kernel, layer)) is not None:
            _replace(graph, operator, layer, _options(graph, operator, layer, kernel, signs))
            return True
    return False


def _signs(kernel: np.ndarray, layer: CustomLayer) -> np.ndarray | None:
    """Returns what each of the layer's filters is multiplied by, if the kernel is the layer's."""
    layout = layer.layout
    shape = kernel.shape if kernel.ndim == 4 else (len(kernel), 1, 1, kernel.shape[-1])
    if shape != (layout.filters, *layout.kernel_size, layout.channels):
        return None
    rows, filters = kernel.reshape(len(kernel), -1), layout.read_filters(layer.codes)
    signs = np.sign(np.multiply(rows, filters, dtype=np.int32).sum(1))
    return signs if np.array_equal(rows, filters * signs[:, None]) else None


def _options(
    graph: Graph, operator: Any, layer: CustomLayer, kernel: np.ndarray, signs: np.ndarray
) -> Options:
    layout, (images, weights, bias) = layer.layout, (*operator.inputs, -1)[:3]
    levels = graph.levels_of(images), graph.levels_of(operator.outputs[0])
    (input_scale, input_zero), (output_scale, output_zero) = (x or (1.0, 0) for x in levels)
    scales = np.broadcast_to(graph.scales(weights), layout.filters)
    multipliers, shifts = _fixed_point(input_scale * scales / output_scale)
    stored = graph.values(bias) if bias >= 0 else None
    sums = kernel.reshape(layout.filters, -1).sum(1, dtype=np.int64)
    biases = (0 if stored is None else stored) - input_zero * sums
    alive = shifts >= LEAST_SHIFT  # TFLite multiplies the others by 0.
    starts, steps = layout.filter_starts(), layout.tap_steps()
    stride = min(layout.filter_stride, layout.length)
    activation = operator.builtinOptions.fusedActivationFunction
    return Options(
        bits=layer.bits,
        zero_points=(input_zero, output_zero),
        clamp=custom_operator.clamps(output_scale, output_zero)[activation],
        window=_window(graph, operator, layout),
        channels=layout.channels,
        filter_stride=stride,
        length=layout.length,
        scratch_bytes=scratch.LEAST_BYTES,
        biases=biases * alive,
        multipliers=multipliers,
        shifts=shifts * alive,
        signs=signs * alive,
        starts=_unless_evenly_spaced(starts, stride, layout.length),
        steps=_unless_evenly_spaced(steps, layout.channels, layout.length),
    )


def _fixed_point(rescales: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns multipliers and shifts, rounded as TFLite's `QuantizeMultiplier` rounds them."""
    fractions, shifts = np.frexp(rescales)
    multipliers = np.floor(fractions * 2**31 + 0.5).astype(np.int64)
    carries = multipliers == 2**31
    return multipliers >> carries, np.minimum(shifts + carries, GREATEST_SHIFT)


def _unless_evenly_spaced(places: np.ndarray, stride: int, length: int) -> np.ndarray | None:
    is_even = np.array_equal(places % length, np.arange(len(places)) * stride % length)
    return None if is_even else places % length


def _window(graph: Graph, operator: Any, layout: SummaryLayout) -> Window:
    if graph.name_of(operator) == "FULLY_CONNECTED":
        return Window((1, 1), (1, 1), (1, 1))
    settings = operator.builtinOptions
    dilations = settings.dilationHFactor, settings.dilationWFactor
    window = Window(layout.kernel_size, (settings.strideH, settings.strideW), dilations)
    _, height, width, _ = graph.shape_of(operator.inputs[0])
    is_same = settings.padding == schema.Padding.SAME
    return window.padded_as_same((height, width)) if is_same else window


def _replace(graph: Graph, operator: Any, layer: CustomLayer, options: Options) -> None:
    editor, images, output = Editor(graph, operator), operator.inputs[0], operator.outputs[0]
    operands, shape = [images, graph.add_constant(_summary(layer))], graph.shape_of(output)
    if len(shape) > 4 or _flattens(graph, operator):
        line = (1, 1, math.prod(shape[:-1]))
        operands[0] = editor.reshape(images, (*line, options.channels))
        products = graph.add_tensor_like(output, (*line, shape[-1]))
        editor.add_custom(custom_operator.NAME, operands, [products], options.encode())
        editor.reshape(products, shape, output)
    else:
        editor.add_custom(custom_operator.NAME, operands, [output], options.encode())
    graph.subgraph.operators.remove(operator)


def _flattens(graph: Graph, operator: Any) -> bool:
    """Whether it is a FULLY_CONNECTED that also reshapes its input."""
    before, after = graph.shape_of(operator.inputs[0]), graph.shape_of(operator.outputs[0])
    return graph.name_of(operator) == "FULLY_CONNECTED" and before[:-1] != after[:-1]


def _summary(layer: CustomLayer) -> np.ndarray:
    """It goes on with its own beginning, so that the kernel reads every tap in one piece."""
    layout = layer.layout
    count = max(layout.length, int(layout.tap_offsets().max()) + layout.channels)
    count += count % 2 * (layer.bits == 4)
    return custom_operator.pack_codes(np.resize(layer.codes, count), layer.bits)
