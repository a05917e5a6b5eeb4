"""What every layer with a summary has: the arguments and habits of a stock layer with a kernel."""

import abc
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import activations, constraints, initializers, regularizers

from fsnet_tf.layers.plain_converter import warn_if_converting
from fsnet_tf.layers.summary_initializer import SummaryInitializer
from fsnet_tf.summary.layout import SummaryLayout


# Not a subclass of a stock layer, whose `build`, `kernel` and saving assume a full kernel.
class SummaryLayer(keras.layers.Layer):
    """The base of all layers whose filters are read from a summary."""

    def __init__(
        self,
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
        spare_bytes = kwargs.pop("spare_bytes", None)
        super().__init__(activity_regularizer=activity_regularizer, **kwargs)
        self.spare_bytes: int | None = spare_bytes  # See `networks/spare_bytes.py`.
        self.activation = activations.get(activation)
        self.use_bias = use_bias
        self.kernel_initializer = initializers.get(kernel_initializer)
        self.bias_initializer = initializers.get(bias_initializer)
        self.kernel_regularizer = regularizers.get(kernel_regularizer)
        self.bias_regularizer = regularizers.get(bias_regularizer)
        self.kernel_constraint = constraints.get(kernel_constraint)
        self.bias_constraint = constraints.get(bias_constraint)

    @abc.abstractmethod
    def _add_summary(self) -> None:
        """Adds `filter_summary`, by `_add_summary_weight`, and any other weight but the bias."""

    @abc.abstractmethod
    def _read_kernel(self) -> tf.Tensor: ...

    @abc.abstractmethod
    def shared_weights(self) -> tuple[SummaryLayout, np.ndarray] | None:
        """Returns a vector of which every filter's weights are entries, and where they lie."""

    def _add_weights(self, kernel_shape: tuple[int, ...]) -> None:
        self.kernel_shape = kernel_shape
        self._add_summary()
        self.bias = None
        if self.use_bias:
            self.bias = self.add_weight(
                name="bias",
                shape=kernel_shape[-1:],
                initializer=self.bias_initializer,
                regularizer=self.bias_regularizer,
                constraint=self.bias_constraint,
            )

    def _add_summary_weight(self, shape: tuple[int, ...]) -> None:
        self.filter_summary = self.add_weight(
            name="filter_summary",
            shape=shape,
            initializer=SummaryInitializer(self.kernel_initializer, self.kernel_shape),
            regularizer=self.kernel_regularizer,
            constraint=self.kernel_constraint,
        )
        # For `Muon`, since an optimizer sees only the variables.
        self.filter_summary.row_length = self.kernel_shape[-2]

    @property
    def kernel(self) -> tf.Tensor:
        self._require_built("kernel")
        warn_if_converting()
        return self._read_kernel()

    def _require_built(self, attribute: str) -> None:
        if not self.built:
            raise AttributeError(f"Build the layer '{self.name}' before reading `{attribute}`.")

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {
            "activation": activations.serialize(self.activation),
            "use_bias": self.use_bias,
            "kernel_initializer": initializers.serialize(self.kernel_initializer),
            "bias_initializer": initializers.serialize(self.bias_initializer),
            "kernel_regularizer": regularizers.serialize(self.kernel_regularizer),
            "bias_regularizer": regularizers.serialize(self.bias_regularizer),
            "activity_regularizer": regularizers.serialize(self.activity_regularizer),
            "kernel_constraint": constraints.serialize(self.kernel_constraint),
            "bias_constraint": constraints.serialize(self.bias_constraint),
            **({} if self.spare_bytes is None else {"spare_bytes": self.spare_bytes}),
        }
