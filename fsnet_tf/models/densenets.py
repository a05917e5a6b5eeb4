"""Densely connected networks."""

from collections.abc import Sequence
from typing import NamedTuple

import keras
from keras import KerasTensor, layers

from fsnet_lite.support.arguments import one_of, positive_int
from fsnet_tf.models.parts import Parts, check_input_shape, is_small


class _Design(NamedTuple):
    blocks: tuple[int, ...]
    growth_rate: int
    is_for_imagenet: bool  # Then the stem has batch norm, and transitions halve the channels.


_DESIGNS = {100: _Design((16, 16, 16), 12, False), 121: _Design((6, 12, 24, 16), 32, True)}
_BOTTLENECK_WIDTH = 4


def densenet(
    depth: int,
    *,
    input_shape: Sequence[int | None],
    classes: int,
    growth_rate: int | None = None,
    ratio: float | None = 4,
    layout: str = "aligned",
) -> keras.Model:
    """Builds a DenseNet with bottlenecks, in which every convolution is an FS layer.

    Args:
        depth: 100 for the CIFAR network, whose transitions keep their channels; or 121 for the
            ImageNet one, which has a 3x3 stem and no pooling for inputs up to 64 pixels.
        input_shape: (height, width, channels).
        classes: the number of logits.
        growth_rate: the channels that each block adds; by default 12 at depth 100, and 32 at 121.
        ratio: as in `FSConv2D`; None builds the dense network.
        layout: as in `FSConv2D`, or "dfs" for `DFSConv2D` layers.

    Raises:
        ValueError: for another depth, or for pictures too small for the network's pooling.

    >>> densenet(100, input_shape=(32, 32, 3), classes=10).count_params()
    363850
    """
    design = _DESIGNS[one_of(positive_int(depth, "depth"), tuple(_DESIGNS), "depth")]
    growth = design.growth_rate if growth_rate is None else positive_int(growth_rate, "growth_rate")
    classes = positive_int(classes, "classes")
    shape, parts = check_input_shape(input_shape), Parts(ratio, layout)
    least = 2 ** (len(design.blocks) - 1)
    if any(size is not None and size < least for size in shape[:2]):
        raise ValueError(
            f"DenseNet-{depth} needs images of at least {least}x{least} pixels. "
            f"Received: input_shape={input_shape}"
        )

    images = keras.Input(shape, name="images")
    shrinks = design.is_for_imagenet and not is_small(shape)
    x = parts.conv(images, 2 * growth, *((7, 2) if shrinks else (3, 1)), "stem")
    if design.is_for_imagenet:
        x = parts.norm_relu(x, "stem")
    if shrinks:
        x = parts.max_pool(x, "stem")
    for stage, count in enumerate(design.blocks, start=1):
        if stage > 1:
            filters = x.shape[-1] // 2 if design.is_for_imagenet else x.shape[-1]
            x = _transition(parts, x, filters, f"stage{stage}_transition")
        for block in range(1, count + 1):
            x = _block(parts, x, growth, f"stage{stage}_block{block}")
    logits = layers.Dense(classes, name="logits")(parts.global_pool(parts.norm_relu(x, "last")))
    return keras.Model(images, logits, name=parts.model_name(f"densenet{depth}"))


def _block(parts: Parts, x: KerasTensor, growth: int, name: str) -> KerasTensor:
    y = parts.conv(parts.norm_relu(x, f"{name}_a"), _BOTTLENECK_WIDTH * growth, 1, 1, f"{name}_a")
    y = parts.conv(parts.norm_relu(y, f"{name}_b"), growth, 3, 1, f"{name}_b")
    return layers.Concatenate(name=f"{name}_concat")([x, y])


def _transition(parts: Parts, x: KerasTensor, filters: int, name: str) -> KerasTensor:
    x = parts.conv(parts.norm_relu(x, name), filters, 1, 1, name)
    return layers.AveragePooling2D(2, data_format="channels_last", name=f"{name}_pool")(x)
