"""The Filter Summary convolution layer."""

from collections.abc import Sequence
from typing import Any

import keras
import tensorflow as tf
from keras import activations, constraints, initializers, regularizers

from fsnet_tf.arguments import one_of, positive_int, positive_pair
from fsnet_tf.layers import auto
from fsnet_tf.layers.summary_initializer import SummaryInitializer
from fsnet_tf.layout import LAYOUTS, check_ratio, summary_layout
from fsnet_tf.ops.fcfs import fcfs_conv2d
from fsnet_tf.ops.gather import gather_kernel

ALGORITHMS = ("auto", "gather", "fcfs")


# Not a subclass of Conv2D, whose `build`, `kernel` and saving assume a full kernel.
@keras.saving.register_keras_serializable(package="fsnet_tf")
class FSConv2D(keras.layers.Layer):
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
        super().__init__(activity_regularizer=activity_regularizer, **kwargs)
        self.filters = positive_int(filters, "filters")
        self.kernel_size = positive_pair(kernel_size, "kernel_size")
        self.strides = positive_pair(strides, "strides")
        self.padding = one_of(str(padding).lower(), ("valid", "same"), "padding")
        self.data_format = one_of(
            str(data_format or keras.config.image_data_format()).lower(),
            ("channels_last", "channels_first"),
            "data_format",
        )
        self.dilation_rate = positive_pair(dilation_rate, "dilation_rate")
        self.groups = positive_int(groups, "groups")
        self.activation = activations.get(activation)
        self.use_bias = use_bias
        self.kernel_initializer = initializers.get(kernel_initializer)
        self.bias_initializer = initializers.get(bias_initializer)
        self.kernel_regularizer = regularizers.get(kernel_regularizer)
        self.bias_regularizer = regularizers.get(bias_regularizer)
        self.kernel_constraint = constraints.get(kernel_constraint)
        self.bias_constraint = constraints.get(bias_constraint)
        self.ratio = check_ratio(ratio)
        self.layout = one_of(layout, LAYOUTS, "layout")
        self.algorithm = one_of(algorithm, ALGORITHMS, "algorithm")
        self.input_spec = keras.InputSpec(ndim=4)

        if self.filters % self.groups:
            raise ValueError(
                f"`groups` must divide `filters`. Received: groups={groups}, filters={filters}"
            )
        if max(self.strides) > 1 and max(self.dilation_rate) > 1:
            raise ValueError(
                "`strides` and `dilation_rate` can't both be above 1. "
                f"Received: strides={strides}, dilation_rate={dilation_rate}"
            )

    def build(self, input_shape: Sequence[int | None]) -> None:
        self.compute_output_shape(input_shape)
        axis = 1 if self._channels_first else 3
        channels = input_shape[axis]
        if not channels or channels % self.groups:
            raise ValueError(
                "The input's number of channels must be known, and a multiple of `groups`. "
                f"Received: input_shape={input_shape}, groups={self.groups}"
            )
        self.input_spec = keras.InputSpec(ndim=4, axes={axis: channels})
        self.summary_layout = summary_layout(
            self.kernel_size, channels // self.groups, self.filters, self.ratio, self.layout
        )
        self.filter_summary = self.add_weight(
            name="filter_summary",
            shape=(self.summary_layout.length,),
            initializer=SummaryInitializer(self.kernel_initializer, self.summary_layout),
            regularizer=self.kernel_regularizer,
            constraint=self.kernel_constraint,
        )
        self.bias = None
        if self.use_bias:
            self.bias = self.add_weight(
                name="bias",
                shape=(self.filters,),
                initializer=self.bias_initializer,
                regularizer=self.bias_regularizer,
                constraint=self.bias_constraint,
            )

    @property
    def _channels_first(self) -> bool:
        return self.data_format == "channels_first"

    @property
    def filter_stride(self) -> int:
        self._require_built("filter_stride")
        return self.summary_layout.filter_stride

    @property
    def kernel(self) -> tf.Tensor:
        self._require_built("kernel")
        return gather_kernel(tf.convert_to_tensor(self.filter_summary), self.summary_layout)

    def _require_built(self, attribute: str) -> None:
        if not self.built:
            raise AttributeError(f"Build the layer '{self.name}' before reading `{attribute}`.")

    def call(self, inputs: tf.Tensor) -> tf.Tensor:
        return self._call_fcfs(inputs) if self._runs_fcfs(inputs) else self._call_gather(inputs)

    def _runs_fcfs(self, inputs: tf.Tensor) -> bool:
        if self.algorithm != "auto":
            return self.algorithm == "fcfs"
        if inputs.dtype != tf.float32 or inputs.shape.rank != 4 or not auto.fcfs_is_allowed():
            return False
        output_shape = self.compute_output_shape(inputs.shape.as_list())
        return auto.fcfs_is_faster(
            self.summary_layout, self.strides, self.dilation_rate, self.groups, output_shape
        )

    def _call_gather(self, inputs: tf.Tensor) -> tf.Tensor:
        outputs = keras.ops.conv(
            inputs,
            self.kernel,
            strides=list(self.strides),
            padding=self.padding,
            data_format=self.data_format,
            dilation_rate=self.dilation_rate,
        )
        if self.bias is not None:
            shape = (1, -1, 1, 1) if self._channels_first else (1, 1, 1, -1)
            outputs = keras.ops.add(outputs, keras.ops.reshape(self.bias, shape))
        return self.activation(outputs)

    def _call_fcfs(self, inputs: tf.Tensor) -> tf.Tensor:
        dtype = inputs.dtype
        if dtype not in (tf.float32, tf.float16, tf.bfloat16):
            raise ValueError(f'algorithm="fcfs" computes in float32. Received: dtype={dtype.name}')
        if self._channels_first:
            inputs = tf.transpose(inputs, (0, 2, 3, 1))
        relu = self.activation is activations.relu
        outputs = fcfs_conv2d(
            _cast(inputs, tf.float32),
            _cast(self.filter_summary, tf.float32),
            self.filters,
            self.kernel_size,
            self.summary_layout.filter_stride,
            strides=self.strides,
            padding=self.padding,
            dilations=self.dilation_rate,
            groups=self.groups,
            bias=None if self.bias is None else _cast(self.bias, tf.float32),
            relu=relu,
        )
        outputs = _cast(outputs, dtype)
        if self._channels_first:
            outputs = tf.transpose(outputs, (0, 3, 1, 2))
        return outputs if relu else self.activation(outputs)

    def compute_output_shape(self, input_shape: Sequence[int | None]) -> tuple[int | None, ...]:
        if len(input_shape) != 4:
            raise ValueError(f"The input must have 4 axes. Received: input_shape={input_shape}")
        sizes = input_shape[2:] if self._channels_first else input_shape[1:3]
        image = [self._output_size(size, axis) for axis, size in enumerate(sizes)]
        if any(size and not output for size, output in zip(sizes, image, strict=True)):
            raise ValueError(
                f"The image is smaller than the kernel. Received: input_shape={input_shape}, "
                f"kernel_size={self.kernel_size}, dilation_rate={self.dilation_rate}"
            )
        if self._channels_first:
            return (input_shape[0], self.filters, *image)
        return (input_shape[0], *image, self.filters)

    def _output_size(self, size: int | None, axis: int) -> int | None:
        if size is None:
            return None
        if self.padding == "valid":
            size -= (self.kernel_size[axis] - 1) * self.dilation_rate[axis]
        return max(0, -(-size // self.strides[axis]))

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {
            "filters": self.filters,
            "kernel_size": self.kernel_size,
            "strides": self.strides,
            "padding": self.padding,
            "data_format": self.data_format,
            "dilation_rate": self.dilation_rate,
            "groups": self.groups,
            "activation": activations.serialize(self.activation),
            "use_bias": self.use_bias,
            "kernel_initializer": initializers.serialize(self.kernel_initializer),
            "bias_initializer": initializers.serialize(self.bias_initializer),
            "kernel_regularizer": regularizers.serialize(self.kernel_regularizer),
            "bias_regularizer": regularizers.serialize(self.bias_regularizer),
            "activity_regularizer": regularizers.serialize(self.activity_regularizer),
            "kernel_constraint": constraints.serialize(self.kernel_constraint),
            "bias_constraint": constraints.serialize(self.bias_constraint),
            "ratio": self.ratio,
            "layout": self.layout,
            "algorithm": self.algorithm,
        }


def _cast(value: Any, dtype: tf.DType) -> tf.Tensor:
    tensor = tf.convert_to_tensor(value)
    return tensor if tensor.dtype == dtype else tf.cast(tensor, dtype)
