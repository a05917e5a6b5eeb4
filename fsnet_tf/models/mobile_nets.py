"""Classifiers that begin with MobileNetV2's trained blocks, and end in FS layers."""

import math
from collections.abc import Sequence
from typing import Literal

import keras
from keras import layers

from fsnet_lite.support.arguments import positive_int, positive_number
from fsnet_tf.models.blocks import Stages
from fsnet_tf.models.mobile_blocks import first_blocks
from fsnet_tf.models.parts import check_input_shape, rounded

_TOP_CHANNELS = 128
# The next block halves the map for the last time.
_BLOCKS_AT_A_SIXTEENTH = 13


def mobilenet(
    *,
    input_shape: Sequence[int | None],
    classes: int,
    mobile_alpha: float = 0.35,
    mobile_blocks: int | None = 12,
    ratio: float | Literal["auto"] | None = "auto",
    layout: str = "aligned",
    width: float = 1.0,
    separable: bool = False,
    channel_multiple: int = 1,
) -> keras.Model:
    """Builds a classifier of MobileNetV2's first blocks, as trained on ImageNet, and a new top.

    The top is two 3x3 FS layers. The network takes pixels from -1 to 1. The first seven blocks
    are frozen, and so is the batch norm of the others.

    Args:
        input_shape, classes: as in `photonet`. The pictures must have 3 channels.
        mobile_alpha: MobileNetV2's own width: 0.35, 0.5, 0.75 or 1.
        mobile_blocks: from 1 to 17. None is the whole MobileNetV2, with no top.
        ratio, layout, width, separable, channel_multiple: of the top, as in `photonet`.

    Raises:
        ValueError: if an argument is out of its range.
        OSError: if Keras can't download the weights. The message says which file to put where.

    >>> mobilenet(input_shape=(192, 192, 3), classes=5)  # doctest: +SKIP
    """
    multiple = math.lcm(8, positive_int(channel_multiple, "channel_multiple"))
    channels = rounded(_TOP_CHANNELS * positive_number(width, "width"), multiple)
    top = Stages(ratio, layout, separable).blocks
    head = layers.Dense(positive_int(classes, "classes"), kernel_initializer="zeros", name="logits")

    images = keras.Input(check_input_shape(input_shape), name="images")
    x, name = first_blocks(images, mobile_alpha, mobile_blocks)[-1], "mobilenet"
    if mobile_blocks is not None:
        stride = 2 if mobile_blocks <= _BLOCKS_AT_A_SIXTEENTH else 1
        x = top.norm_relu(top.block_conv(x, channels, 3, stride, "top1"), "top1")
        x = top.norm_relu(top.block_conv(x, channels, 3, 1, "top2"), "top2")
        name = top.model_name(name)
    return keras.Model(images, head(top.global_pool(x)), name=name)
