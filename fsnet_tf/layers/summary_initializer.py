"""Draws a summary from an initializer that is meant for a kernel."""

from collections.abc import Callable, Sequence

import keras
import tensorflow as tf

from fsnet_tf.layout import SummaryLayout


class SummaryInitializer(keras.initializers.Initializer):
    """Draws the whole kernel, so that the fans are right, and keeps its first filters."""

    def __init__(self, kernel_initializer: Callable[..., tf.Tensor], layout: SummaryLayout) -> None:
        self.kernel_initializer = kernel_initializer
        self.layout = layout

    def __call__(self, shape: Sequence[int], dtype: str | None = None) -> tf.Tensor:
        kernel = self.kernel_initializer(self.layout.kernel_shape, dtype=dtype)
        return tf.reshape(tf.transpose(kernel, (3, 0, 1, 2)), [-1])[: shape[0]]
