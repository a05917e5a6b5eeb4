"""A convolution whose summary has three axes."""

import math
from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from fsnet_lite.support.arguments import positive_ints
from fsnet_tf.layers.summary_conv import SummaryConv2D
from fsnet_tf.summary.placed_layout import Blocks, PlacedLayout, choose_grid


@keras.saving.register_keras_serializable(package="fsnet_tf")
class FS3DConv2D(SummaryConv2D):
    """A `Conv2D` whose filters are overlapping blocks of one 3-D tensor, the summary.

    The blocks' corners form an even grid, and a block wraps round at the summary's far sides.
    It takes all of `Conv2D`'s arguments, and runs the stock convolution.

    Args:
        summary_shape: (height, width, channels), each at least a filter's.
        grid: the number of filters along each of these axes, with `filters` as their product.
            By default it is the one that keeps neighbours furthest apart.

    Attributes:
        filter_summary: the variable, of shape `summary_shape`.
        corners: where each filter starts, as (filters, 3).
        kernel: the filters, as (height, width, channels, filters). Read-only.

    >>> layer = FS3DConv2D(192, 5, summary_shape=(24, 8, 3))
    >>> layer.build((None, 32, 32, 3))
    >>> tuple(layer.kernel.shape), layer.corners[[0, 1, -1]].tolist()
    ((5, 5, 3, 192), [[0, 0, 0], [0, 1, 0], [23, 7, 0]])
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
        summary_shape: Sequence[int],
        grid: Sequence[int] | None = None,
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
        self.summary_shape = positive_ints(summary_shape, 3, "summary_shape")
        self.grid = None if grid is None else positive_ints(grid, 3, "grid")
        if self.grid and (
            math.prod(self.grid) != self.filters or np.greater(self.grid, self.summary_shape).any()
        ):
            raise ValueError(
                "`grid` must have the product `filters`, and fit into `summary_shape`. "
                f"Received: grid={grid}, filters={filters}, summary_shape={summary_shape}"
            )

    def _add_summary(self) -> None:
        shape, block = self.summary_shape, self.kernel_shape[:3]
        if np.less(shape, block).any() or math.prod(shape) > math.prod(self.kernel_shape):
            raise ValueError(
                f"`summary_shape` must hold a filter of {block}, and no more weights than all "
                f"{self.filters} have. Received: summary_shape={shape}"
            )
        self._blocks = Blocks(shape, block, self.grid or choose_grid(shape, block, self.filters))
        self._add_summary_weight(shape)

    @property
    def corners(self) -> np.ndarray:
        self._require_built("corners")
        return self._blocks.corners()

    def _read_kernel(self) -> tf.Tensor:
        kernel = tf.convert_to_tensor(self.filter_summary)
        for axis in (2, 1, 0):  # Each becomes two: the corners along it, and a block's places.
            kernel = tf.gather(kernel, self._blocks.places_along(axis), axis=axis)
        return tf.reshape(tf.transpose(kernel, (1, 3, 5, 0, 2, 4)), self.kernel_shape)

    def shared_weights(self) -> tuple[PlacedLayout, np.ndarray]:
        return self._blocks.flattened(self.filter_summary.numpy())

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"summary_shape": self.summary_shape, "grid": self.grid}
