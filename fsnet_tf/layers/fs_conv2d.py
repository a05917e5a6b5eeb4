"""The Filter Summary convolution, of which the 1-D and the dense layer are special cases."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import activations

from fsnet_lite.support.arguments import one_of
from fsnet_tf.layers import auto
from fsnet_tf.layers.geometry import geometry_of
from fsnet_tf.layers.summary_conv import SummaryConv2D
from fsnet_tf.layers.summary_layer import SummaryLayer
from fsnet_tf.ops.fcfs import fcfs_conv2d
from fsnet_tf.ops.gather import gather_kernel
from fsnet_tf.summary.layout import LAYOUTS, SummaryLayout, check_ratio, kernel_layout

ALGORITHMS = ("auto", "gather", "fcfs")


class FSLayer(SummaryLayer):
    """Filters that lie one stride apart in the summary, which is what the compiled op needs."""

    def _set_sharing(self, ratio: float, layout: str, algorithm: str) -> None:
        self.ratio = check_ratio(ratio)
        self.layout = one_of(layout, LAYOUTS, "layout")
        self.algorithm = one_of(algorithm, ALGORITHMS, "algorithm")

    def _add_summary(self) -> None:
        self.summary_layout = kernel_layout(self.kernel_shape, self.ratio, self.layout)
        self._add_summary_weight((self.summary_layout.length,))

    @property
    def filter_stride(self) -> int:
        self._require_built("filter_stride")
        return self.summary_layout.filter_stride

    def _read_kernel(self) -> tf.Tensor:
        kernel = gather_kernel(tf.convert_to_tensor(self.filter_summary), self.summary_layout)
        return kernel if len(self.kernel_shape) == 4 else tf.reshape(kernel, self.kernel_shape)

    def shared_weights(self) -> tuple[SummaryLayout, np.ndarray]:
        return self.summary_layout, self.filter_summary.numpy()

    def call(self, inputs: tf.Tensor) -> tf.Tensor:
        return self._call_fcfs(inputs) if self._runs_fcfs(inputs) else super().call(inputs)

    def _runs_fcfs(self, inputs: tf.Tensor) -> bool:
        if self.algorithm != "auto":
            return self.algorithm == "fcfs"
        if inputs.dtype != tf.float32 or inputs.shape.rank is None or not auto.fcfs_is_allowed():
            return False
        shape, conv = self.compute_output_shape(inputs.shape.as_list()), geometry_of(self)
        return auto.fcfs_is_faster(
            self.summary_layout, conv.strides, conv.dilations, conv.groups, shape
        )

    def _call_fcfs(self, inputs: tf.Tensor) -> tf.Tensor:
        dtype, layout, conv = inputs.dtype, self.summary_layout, geometry_of(self)
        if dtype not in (tf.float32, tf.float16, tf.bfloat16):
            raise ValueError(f'algorithm="fcfs" computes in float32. Received: dtype={dtype.name}')
        relu = self.activation is activations.relu
        images = fcfs_conv2d(
            _cast(conv.to_images(inputs), tf.float32),
            _cast(self.filter_summary, tf.float32),
            layout.filters,
            layout.kernel_size,
            layout.filter_stride,
            strides=conv.strides,
            padding=conv.padding,
            dilations=conv.dilations,
            groups=conv.groups,
            bias=None if self.bias is None else _cast(self.bias, tf.float32),
            relu=relu,
        )
        outputs = conv.from_images(_cast(images, dtype), inputs)
        return outputs if relu else self.activation(outputs)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"ratio": self.ratio, "algorithm": self.algorithm}


@keras.saving.register_keras_serializable(package="fsnet_tf")
class FSConv2D(FSLayer, SummaryConv2D):
    """A `Conv2D` whose filters are overlapping segments of one short vector, the summary.

    It takes all of `Conv2D`'s arguments. The kernel's initializer sees the full kernel's
    fans; its regularizer and constraint apply to the summary.

    Args:
        ratio: how many times smaller than the dense kernel the summary is to be.
            At 1 the layer is dense.
        layout: "aligned" starts the filters where FCFS saves work. "paper" is the paper's.
        algorithm: "fcfs" runs the compiled op, or raises. "gather" builds the kernel and runs
            the stock convolution. "auto" runs the op where that is safe and faster.

    Attributes:
        filter_summary: the variable, of shape (L,).
        filter_stride: the distance between two filters in the summary.
        kernel: the filters, as (height, width, channels, filters). Read-only.

    >>> layer = FSConv2D(64, 3, padding="same", ratio=4)
    >>> tuple(layer(tf.zeros((1, 8, 8, 64))).shape)
    (1, 8, 8, 64)
    >>> tuple(layer.filter_summary.shape), tuple(layer.kernel.shape)
    ((8192,), (3, 3, 64, 64))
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
        layout: str = "aligned",
        algorithm: str = "auto",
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
        self._set_sharing(ratio, layout, algorithm)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"layout": self.layout}


def _cast(value: Any, dtype: tf.DType) -> tf.Tensor:
    tensor = tf.convert_to_tensor(value)
    return tensor if tensor.dtype == dtype else tf.cast(tensor, dtype)
