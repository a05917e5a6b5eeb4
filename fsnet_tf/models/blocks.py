"""The residual blocks of the networks, plain and depthwise-separable."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from keras import KerasTensor, layers

from fsnet_tf.models.parts import Parts

_BOTTLENECK_EXPANSION = 4
_AUTO_RATIO = 4
# Up to here an FS layer's operators take as many bytes of a file as it saves.
_MOST_DENSE_CHANNELS = 16


class Blocks(Parts):
    def block_conv(
        self, x: KerasTensor, filters: int, size: int, stride: int, name: str
    ) -> KerasTensor:
        return self.conv(x, filters, size, stride, name)

    def _residual(
        self, x: KerasTensor, convs: Sequence[tuple[int, int, int]], stride: int, name: str
    ) -> KerasTensor:
        """`convs` are (filters, size, stride)."""
        y = x
        for letter, conv in zip("abc", convs, strict=False):
            if y is not x:
                y = self.relu(y, f"{name}_before_{letter}")
            y = self.norm(self.block_conv(y, *conv, f"{name}_{letter}"), f"{name}_{letter}")
        if stride > 1 or x.shape[-1] != y.shape[-1]:
            x = self.conv(x, y.shape[-1], 1, stride, f"{name}_shortcut")
            x = self.norm(x, f"{name}_shortcut")
        return self.relu(layers.Add(name=f"{name}_add")([x, y]), name)

    def basic(self, x: KerasTensor, filters: int, stride: int, name: str) -> KerasTensor:
        return self._residual(x, [(filters, 3, stride), (filters, 3, 1)], stride, name)

    def bottleneck(self, x: KerasTensor, filters: int, stride: int, name: str) -> KerasTensor:
        return self._residual(x, _bottleneck_convs(filters, stride), stride, name)

    def preactivation(self, x: KerasTensor, filters: int, stride: int, name: str) -> KerasTensor:
        y, outputs = x, _BOTTLENECK_EXPANSION * filters
        for letter, conv in zip("abc", _bottleneck_convs(filters, stride), strict=True):
            y = self.norm_relu(y, f"{name}_{letter}")
            if letter == "a" and (stride > 1 or x.shape[-1] != outputs):
                x = self.conv(y, outputs, 1, stride, f"{name}_shortcut")
            y = self.block_conv(y, *conv, f"{name}_{letter}")
        return layers.Add(name=f"{name}_add")([x, y])

    def stem(
        self, x: KerasTensor, filters: int, kind: str, shrinks: bool, stride: int | None
    ) -> KerasTensor:
        size, usual_stride = (7, 2) if shrinks else (3, 1)
        x = self.conv(x, filters, size, stride or usual_stride, "stem")
        if kind != "preactivation":
            x = self.norm_relu(x, "stem")
        if shrinks:
            x = self.max_pool(x, "stem")
        return x


class SeparableBlocks(Blocks):
    def block_conv(
        self, x: KerasTensor, filters: int, size: int, stride: int, name: str
    ) -> KerasTensor:
        if size > 1:
            x = layers.DepthwiseConv2D(
                size,
                stride,
                "same",
                data_format="channels_last",
                use_bias=False,
                name=f"{name}_depthwise",
            )(x)
            x, stride = self.norm(x, f"{name}_depthwise"), 1
        return self.conv(x, filters, 1, stride, name)

    def model_name(self, network: str) -> str:
        return f"separable_{network}"


class Stages:
    """Those of our own networks. The arguments are as in `photonet`."""

    def __init__(self, ratio: float | Literal["auto"] | None, layout: str, separable: bool) -> None:
        if separable and ratio is not None:
            raise ValueError(f"A separable network needs ratio=None. Received: ratio={ratio!r}")
        kind, self._is_auto = SeparableBlocks if separable else Blocks, ratio == "auto"
        self.blocks = kind(_AUTO_RATIO if ratio == "auto" else ratio, layout)
        self.dense = replace(self.blocks, ratio=None)

    def add(self, x: KerasTensor, channels: int, stride: int, depth: int, name: str) -> KerasTensor:
        """Adds a 3x3 layer, and `depth` residual blocks."""
        is_dense = self._is_auto and channels <= _MOST_DENSE_CHANNELS
        blocks, first = self.dense if is_dense else self.blocks, "down" if stride > 1 else "first"
        x = blocks.block_conv(x, channels, 3, stride, f"{name}_{first}")
        x = blocks.norm_relu(x, f"{name}_{first}")
        for block in range(1, depth + 1):
            x = blocks.basic(x, channels, 1, f"{name}_block{block}")
        return x


def _bottleneck_convs(filters: int, stride: int) -> list[tuple[int, int, int]]:
    return [(filters, 1, 1), (filters, 3, stride), (_BOTTLENECK_EXPANSION * filters, 1, 1)]
