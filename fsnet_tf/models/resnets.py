"""Residual networks."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass

import keras
from keras import KerasTensor, layers

from fsnet_tf.arguments import one_of, positive_int
from fsnet_tf.layers import FSConv2D
from fsnet_tf.layout import LAYOUTS

_STAGE_CHANNELS = (16, 32, 64)
# These are 6n+2 too, but their names mean networks of other families.
_OTHER_FAMILIES = (50, 152, 164)
# With Keras's 0.99 the statistics lag so far that a short run evaluates badly.
_BATCH_NORM_MOMENTUM = 0.9


@dataclass(frozen=True)
class _Blocks:
    ratio: float | None
    layout: str

    def conv_norm(
        self, x: KerasTensor, filters: int, size: int, stride: int, name: str
    ) -> KerasTensor:
        options = {
            "strides": stride,
            "padding": "same",
            "data_format": "channels_last",
            "use_bias": False,
            "kernel_initializer": "he_normal",
            "name": f"{name}_conv",
        }
        if self.ratio is None:
            conv = layers.Conv2D(filters, size, **options)
        else:
            conv = FSConv2D(filters, size, ratio=self.ratio, layout=self.layout, **options)  # type: ignore[arg-type]
        return layers.BatchNormalization(momentum=_BATCH_NORM_MOMENTUM, name=f"{name}_bn")(conv(x))

    def basic(self, x: KerasTensor, filters: int, stride: int, name: str) -> KerasTensor:
        y = layers.ReLU(name=f"{name}_a_relu")(self.conv_norm(x, filters, 3, stride, f"{name}_a"))
        y = self.conv_norm(y, filters, 3, 1, f"{name}_b")
        if stride > 1:
            x = self.conv_norm(x, filters, 1, stride, f"{name}_shortcut")
        return layers.ReLU(name=f"{name}_relu")(layers.Add(name=f"{name}_add")([x, y]))


def resnet(
    depth: int,
    *,
    input_shape: Sequence[int | None],
    classes: int,
    ratio: float | None = 4,
    layout: str = "aligned",
    width: float = 1.0,
) -> keras.Model:
    """Builds a CIFAR-style ResNet in which every convolution is an FS layer.

    Args:
        depth: 6n+2, such as 8, 20, 56 or 110.
        input_shape: (height, width, channels).
        classes: the number of logits.
        ratio: as in `FSConv2D`; None builds the dense network.
        layout: as in `FSConv2D`.
        width: scales the stages' 16, 32 and 64 channels.

    >>> resnet(20, input_shape=(32, 32, 3), classes=10).count_params()
    63914
    """
    _check_arguments(depth, input_shape, width)
    blocks = _Blocks(ratio, one_of(layout, LAYOUTS, "layout"))
    channels = [max(1, round(count * width)) for count in _STAGE_CHANNELS]
    head = layers.Dense(positive_int(classes, "classes"), name="logits")

    images = keras.Input(tuple(input_shape), name="images")
    x = layers.ReLU(name="stem_relu")(blocks.conv_norm(images, channels[0], 3, 1, "stem"))
    for stage, filters in enumerate(channels, start=1):
        for block in range(1, depth // 6 + 1):
            stride = 2 if stage > 1 and block == 1 else 1
            x = blocks.basic(x, filters, stride, f"stage{stage}_block{block}")
    x = layers.GlobalAveragePooling2D(data_format="channels_last", name="pool")(x)
    return keras.Model(images, head(x), name=f"{'' if ratio is None else 'fs_'}resnet{depth}")


def _check_arguments(depth: int, input_shape: Sequence[int | None], width: float) -> None:
    if positive_int(depth, "depth") < 8 or depth % 6 != 2:
        raise ValueError(f"`depth` must be 6n+2: 8, 14, 20, ... Received: depth={depth}")
    if depth in _OTHER_FAMILIES:
        raise ValueError(
            f"ResNet-{depth} names a bottleneck network, which is not available. "
            f"The nearest 6n+2 depths are {depth - 6} and {depth + 6}. Received: depth={depth}"
        )
    if not hasattr(input_shape, "__len__") or len(input_shape) != 3:
        raise ValueError(
            f"`input_shape` must be (height, width, channels). Received: input_shape={input_shape}"
        )
    if not isinstance(width, numbers.Real) or not 0 < width < math.inf:
        raise ValueError(f"`width` must be a positive number. Received: width={width!r}")
