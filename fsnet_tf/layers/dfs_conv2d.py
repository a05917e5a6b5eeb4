"""The differentiable Filter Summary layer, whose filters learn where they start."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from fsnet_lite.support.arguments import positive_number
from fsnet_tf.layers.locations import LocationSteps, alpha_at, even_locations, locations_of
from fsnet_tf.layers.summary_conv import SummaryConv2D
from fsnet_tf.summary.layout import check_ratio, summary_layout
from fsnet_tf.summary.placed_layout import PlacedLayout, segment_layout


@keras.saving.register_keras_serializable(package="fsnet_tf")
class DFSConv2D(SummaryConv2D):
    """An `FSConv2D` in which filter `i` starts at the place `sigmoid(alpha[i]) * L`.

    Between two whole places a filter is the linear blend of the two segments. It takes all of
    `Conv2D`'s arguments, and runs the stock convolution.

    Args:
        ratio: how many times smaller than the dense kernel the summary is to be.
        move_rate: the places that a filter moves for one unit of an optimizer's step, of which
            at most 0.01 counts. Weight decay then moves no filter. None leaves `alpha` to the
            optimizer, where a unit is up to `L / 4` places.
        rounded: whether filters start at the nearest whole place, and stay there, as a compact
            file needs. `round_locations` sets it.

    Attributes:
        filter_summary: the variable, of shape (L,).
        alpha: the variable, of shape (filters,).
        locations: where the filters start, as an array. Read-only.
        kernel: the filters, as (height, width, channels, filters). Read-only.

    >>> layer = DFSConv2D(4, 1, ratio=2)
    >>> layer.build((None, 8, 8, 16))
    >>> tuple(layer.filter_summary.shape), layer.locations.round(2).tolist()
    ((32,), [4.1, 12.1, 20.1, 28.1])
    """

    def __init__(
        self,
        filters: int,
        kernel_size: int | Sequence[int],
        strides: int | Sequence[int] = (1, 1),
        padding: str = "valid",
        data_format: str | None = None,
        dilation_rate: int | Sequence[int] = (1, 1),
        groups: int = 1,
        activation: Any = None,
        use_bias: bool = True,
        kernel_initializer: Any = "glorot_uniform",
        bias_initializer: Any = "zeros",
        kernel_regularizer: Any = None,
        bias_regularizer: Any = None,
        activity_regularizer: Any = None,
        kernel_constraint: Any = None,
        bias_constraint: Any = None,
        *,
        ratio: float = 4,
        move_rate: float | None = 1.0,
        rounded: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(
            filters,
            kernel_size,
            strides,
            padding,
            data_format,
            dilation_rate,
            groups,
            activation,
            use_bias,
            kernel_initializer,
            bias_initializer,
            kernel_regularizer,
            bias_regularizer,
            activity_regularizer,
            kernel_constraint,
            bias_constraint,
            **kwargs,
        )
        self.ratio = check_ratio(ratio)
        self.move_rate = None if move_rate is None else positive_number(move_rate, "move_rate")
        self.rounded = bool(rounded)

    def _add_summary(self) -> None:
        channels = self.kernel_shape[2]
        length = summary_layout(
            self.kernel_size, channels, self.filters, self.ratio, "paper"
        ).length
        self._add_summary_weight((length,))
        start = alpha_at(even_locations(self.filters, length), length)
        self._steps = None
        if self.move_rate and not self.rounded:
            self._steps = LocationSteps(start, length, self.move_rate, self.variable_dtype)
        self.alpha = self.add_weight(
            name="alpha",
            shape=(self.filters,),
            initializer=lambda shape, dtype: tf.cast(start, dtype),
            constraint=self._steps,
            trainable=not self.rounded,
            autocast=False,  # Half precision can't tell the places apart.
            aggregation="only_first_replica",
        )

    @property
    def _length(self) -> int:
        return int(self.filter_summary.shape[0])

    def _locations(self, alpha: tf.Tensor) -> tf.Tensor:
        locations = locations_of(alpha, self._length)
        return tf.stop_gradient(tf.round(locations)) if self.rounded else locations

    @property
    def locations(self) -> np.ndarray:
        self._require_built("locations")
        return self._locations(tf.convert_to_tensor(self.alpha)).numpy()

    @property
    def summary_layout(self) -> PlacedLayout:
        """With each filter at its nearest whole place."""
        return segment_layout(self.kernel_shape, self._length, self.locations.round())

    def _read_kernel(self) -> tf.Tensor:
        alpha, summary = map(tf.convert_to_tensor, (self.alpha, self.filter_summary))
        locations = self._locations(self._steps.watch(alpha) if self._steps else alpha)
        whole = tf.stop_gradient(tf.floor(locations))
        size = int(np.prod(self.kernel_shape[:3]))
        wrapped = tf.concat([summary, summary[:size]], axis=0)
        # A NaN is to reach the loss, not to stop the gather.
        starts = tf.cast(whole, tf.int32) % self._length
        segments = tf.gather(wrapped, tf.range(size + 1)[:, None] + starts)
        here, ahead = segments[:-1], segments[1:]
        share = tf.cast(locations - whole, summary.dtype)
        return tf.reshape(here + share * (ahead - here), self.kernel_shape)

    def shared_weights(self) -> tuple[PlacedLayout, np.ndarray] | None:
        return (self.summary_layout, self.filter_summary.numpy()) if self.rounded else None

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {
            "ratio": self.ratio,
            "move_rate": self.move_rate,
            "rounded": self.rounded,
        }
