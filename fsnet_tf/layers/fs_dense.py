"""The Filter Summary layer that stands in for `Dense`."""

from collections.abc import Sequence
from typing import Any

import keras
import tensorflow as tf

from fsnet_lite.support.arguments import positive_int
from fsnet_tf.layers.fs_conv2d import FSLayer


@keras.saving.register_keras_serializable(package="fsnet_tf")
class FSDense(FSLayer):
    """A `Dense` layer whose units' weights are overlapping segments of one vector, the summary.

    It takes all of `Dense`'s arguments, but those for LoRA and for Keras's own quantization must
    be None. The kernel's initializer sees the full kernel's fans; its regularizer and constraint
    apply to the summary.

    Args:
        ratio: how many times smaller than the dense kernel the summary is to be. The saving is
            at most the number of units, or of inputs. At 1 the layer is dense.
        algorithm: as in `FSConv2D`. The op multiplies as often as `Dense`, but builds no kernel.

    Attributes:
        filter_summary: the variable, of shape (L,).
        filter_stride: the distance between two units' weights in the summary.
        kernel: the weights, as (inputs, units). Read-only.

    >>> layer = FSDense(128, activation="relu", ratio=4)
    >>> tuple(layer(tf.zeros((1, 784))).shape)
    (1, 128)
    >>> tuple(layer.filter_summary.shape), tuple(layer.kernel.shape)
    ((25088,), (784, 128))
    """

    def __init__(
        self,
        units: int,
        activation: Any = None,
        use_bias: bool = True,
        kernel_initializer: Any = "glorot_uniform",
        bias_initializer: Any = "zeros",
        kernel_regularizer: Any = None,
        bias_regularizer: Any = None,
        activity_regularizer: Any = None,
        kernel_constraint: Any = None,
        bias_constraint: Any = None,
        lora_rank: None = None,
        lora_alpha: None = None,
        quantization_config: None = None,
        *,
        ratio: float = 4,
        algorithm: str = "auto",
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
        if lora_rank or lora_alpha or quantization_config:
            raise ValueError(
                "LoRA and Keras's own quantization need a whole kernel, which FSDense lacks. "
                f"Received: {lora_rank=}, {lora_alpha=}, {quantization_config=}"
            )
        self.units = positive_int(units, "units")
        self._set_sharing(ratio, "aligned", algorithm)
        self.input_spec = keras.InputSpec(min_ndim=2)
        self.supports_masking = True

    def build(self, input_shape: Sequence[int | None]) -> None:
        if len(input_shape) < 2 or not (inputs := input_shape[-1]):
            raise ValueError(
                "The input must have 2 axes or more, and the size of the last must be known. "
                f"Received: input_shape={input_shape}"
            )
        self.input_spec = keras.InputSpec(min_ndim=2, axes={-1: inputs})
        self._add_weights((inputs, self.units))

    def call(self, inputs: tf.Tensor) -> tf.Tensor:
        if self._runs_fcfs(inputs):
            return self._call_fcfs(inputs)
        outputs = keras.ops.matmul(inputs, self.kernel)
        return self.activation(outputs if self.bias is None else keras.ops.add(outputs, self.bias))

    def compute_output_shape(self, input_shape: Sequence[int | None]) -> tuple[int | None, ...]:
        return (*input_shape[:-1], self.units)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"units": self.units}
