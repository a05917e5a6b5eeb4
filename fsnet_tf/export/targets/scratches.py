"""The working memory that tflite-micro's kernels ask for, which depends on how it was built."""

import enum
import math
from typing import Any

from flatbuffers import flexbuffers

from fsnet_tf.export.custom.operators import is_ours, options_of
from fsnet_tf.export.graph import Graph

# CMSIS-NN's depthwise convolution for Helium works on this many channels at once.
_HELIUM_CHANNELS = 124
# With more input channels CMSIS-NN runs a transposed convolution as a plain one.
_FEW_TRANSPOSED_CHANNELS = 16


class Kernels(enum.Enum):
    """CMSIS-NN asks for no more without the DSP extension than with it."""

    REFERENCE = enum.auto()
    CMSIS_NN_DSP = enum.auto()
    CMSIS_NN_HELIUM = enum.auto()


def scratch_sizes(graph: Graph, operator: Any, kernels: Kernels) -> list[int]:
    if is_ours(graph, operator):
        return [options_of(operator).scratch_bytes]
    if kernels is not Kernels.REFERENCE and graph.type_of(operator.outputs[0]) == "int8":
        sizes = _of_cmsis_nn(graph, operator, kernels is Kernels.CMSIS_NN_HELIUM)
        if sizes is not None:
            return [size for size in sizes if size]
    return _of_the_reference(graph, operator)


def _of_the_reference(graph: Graph, operator: Any) -> list[int]:
    name, sums = graph.name_of(operator), 4 * math.prod(graph.shape_of(operator.outputs[0]))
    if name == "CUSTOM":  # A detector's last operator.
        _, boxes, classes = graph.shape_of(operator.inputs[1])
        most = flexbuffers.Loads(bytes(operator.customOptions))["max_detections"]
        words = (4, classes, 1, 1, most, most, 1, most, max(classes, most), min(boxes, most))
        return [boxes, *(4 * boxes * count for count in words)]
    if name in ("MEAN", "SUM"):
        return [sums, 16, 16]
    if name in ("REDUCE_MAX", "REDUCE_MIN", "REDUCE_ALL", "MIRROR_PAD"):
        return [32, 32]
    if name == "ADD_N":
        return [8 * len(operator.inputs)]
    packed = [i for i in operator.inputs if i >= 0 and graph.type_of(i) == "int4"]
    return [math.prod(graph.shape_of(i)) for i in packed] + [sums] * (name == "TRANSPOSE_CONV")


def _of_cmsis_nn(graph: Graph, operator: Any, helium: bool) -> list[int] | None:
    """Returns None for an operator that asks for what the reference does."""
    name, shapes = graph.name_of(operator), [graph.shape_of(i) for i in operator.inputs if i >= 0]
    output = graph.shape_of(operator.outputs[0])
    if name == "CONV_2D":
        images, kernel = shapes[:2]
        if kernel[1:] == (1, 1, images[-1]):  # Only Arm's own compiler widens those pixels.
            return [] if helium else [4 * images[-1]]
        return [_patches(kernel, images[-1], helium)]
    if name == "DEPTHWISE_CONV_2D":
        return [_of_a_depthwise(shapes[0], shapes[1], helium)]
    if name == "TRANSPOSE_CONV":
        return _of_a_transposed(shapes[2], shapes[1], operator.builtinOptions, helium)
    if name == "AVERAGE_POOL_2D":
        return [] if helium else [4 * output[-1]]
    if name == "BATCH_MATMUL":
        return [4 * output[-1]] if helium else []
    if name == "FULLY_CONNECTED":  # On more than two axes it runs as a 1x1 convolution.
        return [8 * output[-1], 4 * shapes[1][-1]] if len(output) > 2 else []
    return None


def _patches(kernel: tuple[int, ...], channels: int, helium: bool) -> int:
    """Four patches of int8, or two of int16, each filled up to whole vectors."""
    step = 16 if helium else 4
    return 4 * math.ceil(kernel[1] * kernel[2] * channels / step) * step


def _of_a_depthwise(images: tuple[int, ...], kernel: tuple[int, ...], helium: bool) -> int:
    taps, channels = kernel[1] * kernel[2], images[-1]
    if helium and channels == 1 < kernel[-1]:  # It runs as a plain one, on a transposed kernel.
        return _patches(kernel, 1, helium) + math.prod(kernel)
    if channels != kernel[-1]:
        return 0
    return taps * (4 * _HELIUM_CHANNELS if helium else 2 * channels)


def _of_a_transposed(
    images: tuple[int, ...], kernel: tuple[int, ...], settings: Any, helium: bool
) -> list[int]:
    down, across = settings.strideH, settings.strideW
    if max(down, across) <= 2 and images[-1] > _FEW_TRANSPOSED_CHANNELS:
        return [_patches(kernel, images[-1], helium), math.prod(kernel)]
    filters, height, width, _ = kernel
    return [4 * ((images[2] - 1) * across + max(width, down)) * filters * max(height, down)]
