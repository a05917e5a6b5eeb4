"""DARTS's operations and its stack of cells, which the network and the search share."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import keras
from keras import KerasTensor, layers

from fsnet_lite.support.arguments import positive_int
from fsnet_tf.models.genotype import CELL_INPUTS
from fsnet_tf.models.parts import Parts, check_input_shape, is_small

_STEM_WIDTH = 3
_LEAST_CELLS = 3
_LAST = "channels_last"

# Takes the two input states, the cell's kind and its name. Returns the states to concatenate.
Wiring = Callable[[list[KerasTensor], str, str], Sequence[KerasTensor]]


def stack_cells(
    parts: Parts,
    wiring: Wiring,
    input_shape: Sequence[int | None],
    classes: int,
    channels: int,
    cells: int,
    name: str,
) -> keras.Model:
    """The cells at one third and two thirds of the depth reduce, and double the channels."""
    classes, channels = positive_int(classes, "classes"), positive_int(channels, "channels")
    if positive_int(cells, "cells") < _LEAST_CELLS:
        raise ValueError(f"`cells` must be at least {_LEAST_CELLS}. Received: cells={cells}")
    images = keras.Input(check_input_shape(input_shape), name="images")
    before = last = _stem(replace(parts, ratio=None), images, _STEM_WIDTH * channels)
    reductions = (cells // 3, 2 * cells // 3)
    for index in range(cells):
        cell, kind = f"cell{index + 1}", "reduce" if index in reductions else "normal"
        channels *= 2 if kind == "reduce" else 1
        fit = _halve if index - 1 in reductions else _project
        states = [
            fit(parts, before, channels, f"{cell}_input0"),
            _project(parts, last, channels, f"{cell}_input1"),
        ]
        outputs = list(wiring(states, kind, cell))
        before = last
        last = layers.Concatenate(name=f"{cell}_concat")(outputs) if outputs[1:] else outputs[0]
    logits = layers.Dense(classes, name="logits")(parts.global_pool(last))
    return keras.Model(images, logits, name=parts.model_name(name))


def stride_of(kind: str, state: int) -> int:
    return 2 if kind == "reduce" and state < CELL_INPUTS else 1


def operate(parts: Parts, operation: str, x: KerasTensor, stride: int, name: str) -> KerasTensor:
    """Adds one of `genotype.OPERATIONS`, which keeps the channels."""
    if operation == "none":
        return layers.Rescaling(0.0, name=f"{name}_zero")(_subsample(x, stride, name))
    if operation == "skip_connect":
        return x if stride == 1 else _halve(parts, x, x.shape[-1], name)
    size = int(operation[-1])
    if "pool" in operation:
        pool = layers.MaxPooling2D if operation.startswith("max") else layers.AveragePooling2D
        return pool(size, stride, "same", _LAST, name=f"{name}_pool")(x)
    if operation.startswith("dil"):
        # With a stride of 2, a dilation of 2 reads only the pixels that the stride keeps.
        return _separable(parts, _subsample(x, stride, name), size, 1, 2 // stride, name)
    x = _separable(parts, x, size, stride, 1, f"{name}_a")
    return _separable(parts, x, size, 1, 1, f"{name}_b")


def _stem(parts: Parts, images: KerasTensor, filters: int) -> KerasTensor:
    if is_small(images.shape[1:]):
        return parts.norm(parts.conv(images, filters, 3, 1, "stem"), "stem")
    x = parts.norm_relu(parts.conv(images, filters, 3, 2, "stem_a"), "stem_a")
    return parts.norm(parts.conv(x, filters, 3, 2, "stem_b"), "stem_b")


def _subsample(x: KerasTensor, stride: int, name: str) -> KerasTensor:
    if stride == 1:
        return x
    return layers.MaxPooling2D(1, stride, data_format=_LAST, name=f"{name}_subsample")(x)


def _project(parts: Parts, x: KerasTensor, filters: int, name: str) -> KerasTensor:
    return parts.norm(parts.conv(parts.relu(x, name), filters, 1, 1, name), name)


def _halve(parts: Parts, x: KerasTensor, filters: int, name: str) -> KerasTensor:
    """Half of the filters read the even pixels, and half the odd ones."""
    x = parts.relu(x, name)
    shifted = layers.ZeroPadding2D(((0, 1), (0, 1)), _LAST, name=f"{name}_pad")(x)
    shifted = layers.Cropping2D(((1, 0), (1, 0)), _LAST, name=f"{name}_shift")(shifted)
    halves = [
        parts.conv(x, filters // 2, 1, 2, f"{name}_even"),
        parts.conv(shifted, filters - filters // 2, 1, 2, f"{name}_odd"),
    ]
    return parts.norm(layers.Concatenate(name=f"{name}_halves")(halves), name)


def _separable(
    parts: Parts, x: KerasTensor, size: int, stride: int, dilation: int, name: str
) -> KerasTensor:
    x = layers.DepthwiseConv2D(
        size,
        stride,
        "same",
        data_format=_LAST,
        dilation_rate=dilation,
        use_bias=False,
        depthwise_initializer="he_normal",
        name=f"{name}_depthwise",
    )(parts.relu(x, name))
    return parts.norm(parts.conv(x, x.shape[-1], 1, 1, name), name)
