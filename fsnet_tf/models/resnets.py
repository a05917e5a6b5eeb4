"""Residual networks."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import keras
from keras import KerasTensor, layers

from fsnet_tf.arguments import one_of, positive_int
from fsnet_tf.layers import FSConv2D
from fsnet_tf.layout import LAYOUTS

_CIFAR_CHANNELS = (16, 32, 64)
_IMAGENET_CHANNELS = (64, 128, 256, 512)
# Depth -> its kind of block, each stage's channels, and its blocks. Other depths are 6n+2.
_NAMED_DEPTHS = {
    18: ("basic", _IMAGENET_CHANNELS, (2, 2, 2, 2)),
    34: ("basic", _IMAGENET_CHANNELS, (3, 4, 6, 3)),
    50: ("bottleneck", _IMAGENET_CHANNELS, (3, 4, 6, 3)),
    101: ("bottleneck", _IMAGENET_CHANNELS, (3, 4, 23, 3)),
    152: ("bottleneck", _IMAGENET_CHANNELS, (3, 8, 36, 3)),
    164: ("preactivation", _CIFAR_CHANNELS, (18, 18, 18)),
}
_BOTTLENECK_EXPANSION = 4
_LARGEST_SMALL_IMAGE = 64
# With Keras's 0.99 the statistics lag so far that a short run evaluates badly.
_BATCH_NORM_MOMENTUM = 0.9


def _norm(x: KerasTensor, name: str) -> KerasTensor:
    return layers.BatchNormalization(momentum=_BATCH_NORM_MOMENTUM, name=f"{name}_bn")(x)


def _relu(x: KerasTensor, name: str) -> KerasTensor:
    return layers.ReLU(name=f"{name}_relu")(x)


@dataclass(frozen=True)
class _Blocks:
    ratio: float | None
    layout: str

    def conv(self, x: KerasTensor, filters: int, size: int, stride: int, name: str) -> KerasTensor:
        options: dict[str, Any] = {
            "strides": stride,
            "padding": "same",
            "data_format": "channels_last",
            "use_bias": False,
            "kernel_initializer": "he_normal",
            "name": f"{name}_conv",
        }
        if self.ratio is None:
            return layers.Conv2D(filters, size, **options)(x)
        return FSConv2D(filters, size, ratio=self.ratio, layout=self.layout, **options)(x)

    def _residual(
        self, x: KerasTensor, convs: Sequence[tuple[int, int, int]], stride: int, name: str
    ) -> KerasTensor:
        """`convs` are (filters, size, stride)."""
        y = x
        for letter, conv in zip("abc", convs, strict=False):
            if y is not x:
                y = _relu(y, f"{name}_before_{letter}")
            y = _norm(self.conv(y, *conv, f"{name}_{letter}"), f"{name}_{letter}")
        if stride > 1 or x.shape[-1] != y.shape[-1]:
            x = _norm(self.conv(x, y.shape[-1], 1, stride, f"{name}_shortcut"), f"{name}_shortcut")
        return _relu(layers.Add(name=f"{name}_add")([x, y]), name)

    def basic(self, x: KerasTensor, filters: int, stride: int, name: str) -> KerasTensor:
        return self._residual(x, [(filters, 3, stride), (filters, 3, 1)], stride, name)

    def bottleneck(self, x: KerasTensor, filters: int, stride: int, name: str) -> KerasTensor:
        return self._residual(x, _bottleneck_convs(filters, stride), stride, name)

    def preactivation(self, x: KerasTensor, filters: int, stride: int, name: str) -> KerasTensor:
        y, outputs = x, _BOTTLENECK_EXPANSION * filters
        for letter, conv in zip("abc", _bottleneck_convs(filters, stride), strict=True):
            y = _relu(_norm(y, f"{name}_{letter}"), f"{name}_{letter}")
            if letter == "a" and (stride > 1 or x.shape[-1] != outputs):
                x = self.conv(y, outputs, 1, stride, f"{name}_shortcut")
            y = self.conv(y, *conv, f"{name}_{letter}")
        return layers.Add(name=f"{name}_add")([x, y])

    def stem(self, x: KerasTensor, filters: int, kind: str, shrinks: bool) -> KerasTensor:
        x = self.conv(x, filters, *((7, 2) if shrinks else (3, 1)), "stem")
        if kind != "preactivation":
            x = _relu(_norm(x, "stem"), "stem")
        if shrinks:
            x = layers.MaxPooling2D(3, 2, "same", data_format="channels_last", name="stem_pool")(x)
        return x


def _bottleneck_convs(filters: int, stride: int) -> list[tuple[int, int, int]]:
    return [(filters, 1, 1), (filters, 3, stride), (_BOTTLENECK_EXPANSION * filters, 1, 1)]


def resnet(
    depth: int,
    *,
    input_shape: Sequence[int | None],
    classes: int,
    ratio: float | None = 4,
    layout: str = "aligned",
    width: float = 1.0,
) -> keras.Model:
    """Builds a ResNet in which every convolution is an FS layer.

    Args:
        depth: 18, 34, 50, 101 or 152 for the ImageNet family, which has a 3x3 stem and no
            pooling for inputs up to 64 pixels; 164 for the pre-activation bottleneck network;
            or any other 6n+2, such as 20, 56 or 110, for the CIFAR family.
        input_shape: (height, width, channels).
        classes: the number of logits.
        ratio: as in `FSConv2D`; None builds the dense network.
        layout: as in `FSConv2D`.
        width: scales every stage's channels.

    >>> resnet(20, input_shape=(32, 32, 3), classes=10).count_params()
    63914
    """
    _check_arguments(depth, input_shape, width)
    blocks = _Blocks(ratio, one_of(layout, LAYOUTS, "layout"))
    kind, channels, counts = _NAMED_DEPTHS.get(depth, ("basic", _CIFAR_CHANNELS, [depth // 6] * 3))
    is_small = all(size and size <= _LARGEST_SMALL_IMAGE for size in input_shape[:2])
    widths = [max(1, round(count * width)) for count in channels]
    head = layers.Dense(positive_int(classes, "classes"), name="logits")

    images = keras.Input(tuple(input_shape), name="images")
    x = blocks.stem(images, widths[0], kind, channels == _IMAGENET_CHANNELS and not is_small)
    for stage, (filters, count) in enumerate(zip(widths, counts, strict=True), start=1):
        for block in range(1, count + 1):
            stride = 2 if stage > 1 and block == 1 else 1
            x = getattr(blocks, kind)(x, filters, stride, f"stage{stage}_block{block}")
    if kind == "preactivation":
        x = _relu(_norm(x, "last"), "last")
    x = layers.GlobalAveragePooling2D(data_format="channels_last", name="pool")(x)
    return keras.Model(images, head(x), name=f"{'' if ratio is None else 'fs_'}resnet{depth}")


def _check_arguments(depth: int, input_shape: Sequence[int | None], width: float) -> None:
    if positive_int(depth, "depth") not in _NAMED_DEPTHS and (depth < 8 or depth % 6 != 2):
        raise ValueError(
            f"`depth` must be 6n+2 (8, 14, 20, ...) or one of {tuple(_NAMED_DEPTHS)}. "
            f"Received: depth={depth}"
        )
    if not hasattr(input_shape, "__len__") or len(input_shape) != 3:
        raise ValueError(
            f"`input_shape` must be (height, width, channels). Received: input_shape={input_shape}"
        )
    if not isinstance(width, numbers.Real) or not 0 < width < math.inf:
        raise ValueError(f"`width` must be a positive number. Received: width={width!r}")
