"""What all convolutions with a summary have in common: the stock convolutions' arguments."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import keras
import tensorflow as tf

from fsnet_lite.support.arguments import one_of, positive_int, positive_ints, positive_pair
from fsnet_tf.layers.summary_layer import SummaryLayer


class SummaryConv(SummaryLayer):
    """A convolution along `rank` axes."""

    rank: ClassVar[int]

    def __init__(
        self,
        filters: int,
        kernel_size: int | Sequence[int],
        strides: int | Sequence[int],
        padding: str,
        data_format: str | None,
        dilation_rate: int | Sequence[int],
        groups: int,
        activation: Any,
        use_bias: bool,
        kernel_initializer: Any,
        bias_initializer: Any,
        kernel_regularizer: Any,
        bias_regularizer: Any,
        activity_regularizer: Any,
        kernel_constraint: Any,
        bias_constraint: Any,
        **kwargs: Any,
    ) -> None:
        super().__init__(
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
        paddings = ("valid", "same", "causal") if self.rank == 1 else ("valid", "same")
        self.filters = positive_int(filters, "filters")
        self.kernel_size = self._for_each_axis(kernel_size, "kernel_size")
        self.strides = self._for_each_axis(strides, "strides")
        self.padding = one_of(str(padding).lower(), paddings, "padding")
        self.data_format = one_of(
            str(data_format or keras.config.image_data_format()).lower(),
            ("channels_last", "channels_first"),
            "data_format",
        )
        self.dilation_rate = self._for_each_axis(dilation_rate, "dilation_rate")
        self.groups = positive_int(groups, "groups")
        self.input_spec = keras.InputSpec(ndim=self.rank + 2)

        if self.filters % self.groups:
            raise ValueError(
                f"`groups` must divide `filters`. Received: groups={groups}, filters={filters}"
            )
        if max(self.strides) > 1 and max(self.dilation_rate) > 1:
            raise ValueError(
                "`strides` and `dilation_rate` can't both be above 1. "
                f"Received: strides={strides}, dilation_rate={dilation_rate}"
            )

    def _for_each_axis(self, value: int | Sequence[int], name: str) -> Any:
        if self.rank == 2:
            return positive_pair(value, name)
        if isinstance(value, Iterable):
            return positive_ints(value, 1, name)
        return (positive_int(value, name),)

    def build(self, input_shape: Sequence[int | None]) -> None:
        self.compute_output_shape(input_shape)
        axis = 1 if self._channels_first else self.rank + 1
        channels = input_shape[axis]
        if not channels or channels % self.groups:
            raise ValueError(
                "The input's number of channels must be known, and a multiple of `groups`. "
                f"Received: input_shape={input_shape}, groups={self.groups}"
            )
        self.input_spec = keras.InputSpec(ndim=self.rank + 2, axes={axis: channels})
        self._add_weights((*self.kernel_size, channels // self.groups, self.filters))

    @property
    def _channels_first(self) -> bool:
        return self.data_format == "channels_first"

    def call(self, inputs: tf.Tensor) -> tf.Tensor:
        if self.padding == "causal":
            margins = [(0, 0), ((self.kernel_size[0] - 1) * self.dilation_rate[0], 0)]
            margins.insert(1 if self._channels_first else 2, (0, 0))
            inputs = tf.pad(inputs, margins)
        outputs = keras.ops.conv(
            inputs,
            self.kernel,
            strides=list(self.strides),
            padding="same" if self.padding == "same" else "valid",
            data_format=self.data_format,
            dilation_rate=self.dilation_rate,
        )
        if self.bias is not None:
            ones = (1,) * self.rank
            shape = (1, -1, *ones) if self._channels_first else (1, *ones, -1)
            outputs = keras.ops.add(outputs, keras.ops.reshape(self.bias, shape))
        return self.activation(outputs)

    def compute_output_shape(self, input_shape: Sequence[int | None]) -> tuple[int | None, ...]:
        if len(input_shape) != self.rank + 2:
            raise ValueError(
                f"The input must have {self.rank + 2} axes. Received: input_shape={input_shape}"
            )
        sizes = input_shape[2:] if self._channels_first else input_shape[1:-1]
        image = [self._output_size(size, axis) for axis, size in enumerate(sizes)]
        if any(size and not output for size, output in zip(sizes, image, strict=True)):
            cause = "image is smaller" if self.rank == 2 else "sequence is shorter"
            raise ValueError(
                f"The {cause} than the kernel. Received: input_shape={input_shape}, "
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
        }


class SummaryConv2D(SummaryConv):
    """The base of `FSConv2D`, `DFSConv2D` and `FS3DConv2D`, which say how filters are read.

    It takes all of `Conv2D`'s arguments.

    Attributes:
        filter_summary: the variable, and the first of the layer's weights.
        kernel_shape: (height, width, channels of a group, filters).
    """

    rank = 2
