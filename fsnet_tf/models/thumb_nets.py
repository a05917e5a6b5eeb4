"""Classifiers for small pictures, which keep their few pixels for long."""

import math
from collections.abc import Sequence
from typing import Literal

import keras
from keras import KerasTensor, layers

from fsnet_lite.support.arguments import one_of, positive_int, positive_number
from fsnet_tf.models.blocks import Stages
from fsnet_tf.models.parts import check_input_shape, rounded

# Of the stem, the two stages and the last layer.
_CHANNELS = (32, 48, 96, 128)
# The stem halves a picture up to here, and shrinks a larger one four times.
_LARGEST_HALVED_SIDE = 48


def thumbnet(
    depth: int = 1,
    *,
    input_shape: Sequence[int | None],
    classes: int,
    ratio: float | Literal["auto"] | None = "auto",
    layout: str = "aligned",
    width: float = 1.0,
    front: float = 1.0,
    separable: bool = False,
    stem_stride: int | None = None,
    channel_multiple: int = 1,
) -> keras.Model:
    """Builds a small, fast classifier for pictures of up to 64 pixels.

    A dense stem, two stages of 3x3 FS layers and a last such layer have pooling between them.

    Args:
        depth: the number of residual blocks in each stage.
        input_shape, classes, ratio, layout, separable, channel_multiple: as in `photonet`.
        width: scales the channels.
        front: scales those of the stem and the first stage once more. They have few of the
            weights, but take most of the time and the memory.
        stem_stride: 1 or 2. On pictures of up to 48 pixels the default is 1, and 2 takes the
            place of the stem's pooling, which saves the largest map. On larger ones it is 2.

    Raises:
        ValueError: if an argument is out of its range.

    >>> thumbnet(input_shape=(32, 32, 3), classes=10).count_params()
    87466
    """
    depth, width = positive_int(depth, "depth"), positive_number(width, "width")
    front, shape = positive_number(front, "front"), check_input_shape(input_shape)
    stages = Stages(ratio, layout, separable)
    multiple = positive_int(channel_multiple, "channel_multiple")
    stem, *staged, last = _channels(depth, width, front, multiple)
    head = layers.Dense(positive_int(classes, "classes"), name="logits")

    shrinking = 2 if all(side and side <= _LARGEST_HALVED_SIDE for side in shape[:2]) else 4
    stride = one_of(shrinking // 2 if stem_stride is None else stem_stride, (1, 2), "stem_stride")
    images = keras.Input(shape, name="images")
    x = stages.dense.norm_relu(stages.dense.conv(images, stem, 3, stride, "stem"), "stem")
    if shrinking > stride:
        x = _pooled(x, shrinking // stride, "stem")
    for number, channels in enumerate(staged, start=1):
        x = stages.add(x, channels, 1, depth, f"stage{number}")
        x = _pooled(x, 2, f"stage{number}")
    x = stages.add(x, last, 1, 0, "last")
    name = stages.blocks.model_name(f"thumbnet{depth}")
    return keras.Model(images, head(stages.blocks.global_pool(x)), name=name)


def _channels(depth: int, width: float, front: float, multiple: int) -> tuple[int, ...]:
    """The last layer makes up for the others' rounding, so that the network can fill a budget."""

    def weights(stem: float, first: float, second: float, last: float) -> float:
        return stem * first + first * second + second * last + 2 * depth * (first**2 + second**2)

    usual = [channels * width for channels in _CHANNELS]
    stem, first, second = (
        rounded(channels * share, math.lcm(8, multiple))
        for channels, share in zip(usual, (front, front, 1), strict=False)
    )
    last = (weights(*usual) - weights(stem, first, second, 0)) / second
    return stem, first, second, rounded(max(last, second), math.lcm(2, multiple))


def _pooled(x: KerasTensor, size: int, name: str) -> KerasTensor:
    return layers.MaxPooling2D(size, size, "same", "channels_last", name=f"{name}_pool")(x)
