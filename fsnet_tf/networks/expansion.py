"""Turns FS layers back into stock layers."""

from typing import Any

import keras
import tensorflow as tf

from fsnet_tf.layers import BatchNormalization
from fsnet_tf.layers.geometry import geometry_of
from fsnet_tf.layers.summary_layer import SummaryLayer
from fsnet_tf.networks.model_checks import require_finite_weights
from fsnet_tf.networks.structure import compile_like, copy_model

_NOT_SHARED = (
    *("ratio", "layout", "algorithm", "move_rate", "rounded", "summary_shape", "grid"),
    *("lora_rank", "lora_alpha", "quantization_config"),
)
# By the number of axes that their kernel moves along.
_STOCK_LAYERS = {0: keras.layers.Dense, 1: keras.layers.Conv1D, 2: keras.layers.Conv2D}


def _arguments(layer: keras.Layer) -> dict[str, Any]:
    """Returns the arguments of a twin, which is to be frozen only once it is built."""
    config = layer.get_config()
    config.pop("spare_bytes", None)
    # As objects, since Keras can't rebuild an unregistered one from its config.
    for key in config:
        if key.endswith(("activation", "_initializer", "_regularizer", "_constraint")):
            config[key] = getattr(layer, key)
    return config | {"dtype": layer.dtype_policy, "trainable": True}


def convolution_arguments(layer: keras.Layer) -> dict[str, Any]:
    """Returns those that a stock layer and ours both take. Freeze a twin once it is built."""
    shared = {key: value for key, value in _arguments(layer).items() if key not in _NOT_SHARED}
    return shared | {"activity_regularizer": layer.activity_regularizer}


def stock_twin(layer: keras.Layer) -> keras.Layer | None:
    """Returns the stock layer that computes what an FS layer does, or None for any other."""
    if not isinstance(layer, SummaryLayer):
        return None
    twin = _STOCK_LAYERS[geometry_of(layer).rank](**convolution_arguments(layer))
    if layer.built:
        twin.build(layer.get_build_config()["input_shape"])
        twin.set_weights([layer.kernel, layer.bias] if layer.use_bias else [layer.kernel])
    twin.trainable = layer.trainable
    return twin


def dense_twin(layer: keras.Layer) -> keras.Layer | None:
    """As `stock_twin`, but always by way of a `Conv2D`, which is what export rewrites.

    Only a CONV_2D has a scale for each filter on every runtime, and so can take in batch norm
    while its filters share their codes.
    """
    if isinstance(layer, SummaryLayer) and layer.built and geometry_of(layer).rank < 2:
        return _AsConv2D(layer)
    return stock_twin(layer)


class _AsConv2D(keras.Layer):
    def __init__(self, layer: SummaryLayer) -> None:
        super().__init__(name=layer.name, dtype=layer.dtype_policy)
        self._geometry = geometry = geometry_of(layer)
        self._output_shape_for = lambda shape: layer.compute_output_shape(shape)
        self.activation, self.supports_masking = layer.activation, layer.supports_masking
        self.kernel_shape, (*_, channels, filters) = layer.kernel_shape, layer.kernel_shape
        self.conv = keras.layers.Conv2D(
            filters,
            geometry.kernel_size,
            geometry.strides,
            geometry.padding,
            "channels_last",
            geometry.dilations,
            geometry.groups,
            use_bias=layer.use_bias,
            dtype=layer.dtype_policy,
            name=layer.name,
        )
        self.conv.build((None, None, None, channels * geometry.groups))
        kernel = tf.reshape(layer.kernel, self.conv.kernel.shape)
        self.conv.set_weights([kernel, layer.bias] if layer.use_bias else [kernel])
        self.built = True

    @property
    def kernel(self) -> tf.Tensor:
        """For a user's layer that reads it, as a tied decoder does."""
        return tf.reshape(self.conv.kernel, self.kernel_shape)

    @property
    def bias(self) -> keras.Variable | None:
        return self.conv.bias

    def call(self, inputs: tf.Tensor) -> tf.Tensor:
        images = self.conv(self._geometry.to_images(inputs, for_a_file=True))
        return self.activation(self._geometry.from_images(images, inputs))

    def compute_output_shape(self, input_shape: Any) -> Any:
        return self._output_shape_for(input_shape)


def batch_norm_as(layer_class: type[keras.Layer], layer: keras.Layer) -> keras.Layer:
    """Returns a batch norm of another class, with this one's settings and weights."""
    twin = layer_class(**_arguments(layer))
    if layer.built:
        twin.build(layer.get_build_config()["input_shape"])
        twin.set_weights(layer.get_weights())
    twin.trainable = layer.trainable
    return twin


def stock_batch_norm(layer: keras.Layer) -> keras.Layer | None:
    """Returns Keras's batch norm for ours, or None for any other layer."""
    if type(layer) is not BatchNormalization:
        return None
    return batch_norm_as(keras.layers.BatchNormalization, layer)


def expand(model: keras.Model) -> keras.Model:
    """Returns a new model that computes the same function with stock Keras layers for ours.

    Args:
        model: Sequential, functional, nested or subclassed. It is left as it was.

    >>> from fsnet_tf import FSConv2D
    >>> model = keras.Sequential([keras.Input((8, 8, 16)), FSConv2D(16, 3)])
    >>> model.count_params(), expand(model).count_params()
    (528, 2320)
    """
    require_finite_weights(model)
    stock = copy_model(model, lambda layer: stock_twin(layer) or stock_batch_norm(layer))
    return compile_like(stock, model)
