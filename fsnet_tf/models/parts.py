"""The layers that the networks share, each created in one place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from keras import KerasTensor, layers

from fsnet_lite.support.arguments import one_of, positive_int
from fsnet_tf.layers import BatchNormalization
from fsnet_tf.layers.choice import summary_conv
from fsnet_tf.summary.layout import NETWORK_LAYOUTS, check_ratio

_LARGEST_SMALL_IMAGE = 64
# With Keras's 0.99 the statistics lag so far that a short run evaluates badly.
_BATCH_NORM_MOMENTUM = 0.9


def check_input_shape(input_shape: Any) -> tuple[int | None, ...]:
    if not hasattr(input_shape, "__len__") or len(input_shape) != 3:
        raise ValueError(
            f"`input_shape` must be (height, width, channels). Received: input_shape={input_shape}"
        )
    return tuple(input_shape)


def rounded(channels: float, multiple: int) -> int:
    """Returns the nearest multiple, and never 0."""
    multiple = positive_int(multiple, "channel_multiple")
    return multiple * max(1, round(channels / multiple))


def is_small(input_shape: Sequence[int | None]) -> bool:
    """Whether the images are too small for an ImageNet stem, which shrinks them four times."""
    return all(size and size <= _LARGEST_SMALL_IMAGE for size in input_shape[:2])


@dataclass(frozen=True)
class Parts:
    """Adds layers to `x`, each named `name` plus its kind.

    Attributes:
        ratio: as in `FSConv2D`; None makes stock convolutions.
        layout: as in `FSConv2D`, or "dfs" for `DFSConv2D`.
        epsilon: batch norm's.
        affine: whether batch norm learns a scale and an offset.
        pads_evenly: whether a strided layer pads all sides alike, as PyTorch does. Keras's
            "same" pads an even size more at its end, which shifts the output by a pixel.
    """

    ratio: float | None
    layout: str
    epsilon: float = 1e-3
    pads_evenly: bool = False
    affine: bool = True

    def __post_init__(self) -> None:
        one_of(self.layout, NETWORK_LAYOUTS, "layout")
        if self.ratio is not None:
            check_ratio(self.ratio)

    def conv(
        self, x: KerasTensor, filters: int, size: int, stride: int, name: str, **overrides: Any
    ) -> KerasTensor:
        """`overrides` are arguments of `Conv2D`."""
        x, padding = self._pad(x, size, stride, name)
        options: dict[str, Any] = {
            "strides": stride,
            "padding": padding,
            "data_format": "channels_last",
            "use_bias": False,
            "kernel_initializer": "he_normal",
            "name": f"{name}_conv",
        } | overrides
        if self.ratio is None:
            return layers.Conv2D(filters, size, **options)(x)
        layer = summary_conv(self.ratio, self.layout, filters=filters, kernel_size=size, **options)
        return layer(x)

    def norm(self, x: KerasTensor, name: str) -> KerasTensor:
        return BatchNormalization(
            momentum=_BATCH_NORM_MOMENTUM,
            epsilon=self.epsilon,
            center=self.affine,
            scale=self.affine,
            name=f"{name}_bn",
        )(x)

    def relu(self, x: KerasTensor, name: str) -> KerasTensor:
        return layers.ReLU(name=f"{name}_relu")(x)

    def norm_relu(self, x: KerasTensor, name: str) -> KerasTensor:
        return self.relu(self.norm(x, name), name)

    def max_pool(self, x: KerasTensor, name: str) -> KerasTensor:
        """Halves the image. Even padding is with zeros, so `x` must then come from a ReLU."""
        x, padding = self._pad(x, 3, 2, f"{name}_pool")
        return layers.MaxPooling2D(3, 2, padding, "channels_last", name=f"{name}_pool")(x)

    def global_pool(self, x: KerasTensor) -> KerasTensor:
        return layers.GlobalAveragePooling2D(data_format="channels_last", name="pool")(x)

    def model_name(self, network: str) -> str:
        if self.ratio is None:
            return network
        return f"dfs_{network}" if self.layout == "dfs" else f"fs_{network}"

    def _pad(self, x: KerasTensor, size: int, stride: int, name: str) -> tuple[KerasTensor, str]:
        """Returns the input and the `padding` for a window of this size and stride."""
        if not self.pads_evenly or size == 1 or stride == 1:
            return x, "same"
        return layers.ZeroPadding2D(size // 2, "channels_last", name=f"{name}_pad")(x), "valid"
