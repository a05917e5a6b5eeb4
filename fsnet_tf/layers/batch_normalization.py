"""Batch norm that keeps up with a fast convolution."""

import keras
import tensorflow as tf

from fsnet_tf.ops import batch_norm, tracing


@keras.saving.register_keras_serializable(package="fsnet_tf")
class BatchNormalization(keras.layers.BatchNormalization):
    """Keras's layer, with the same arguments, weights and results, but faster in `fit` on a CPU.

    Keras spells batch norm out in a dozen passes over the images, which take longer than an FS
    convolution does. This runs one compiled op wherever that computes the same.
    It keeps Keras's class name, by which `.weights.h5` files find a layer's weights.

    >>> model = keras.Sequential([keras.Input((8, 8, 16)), BatchNormalization(momentum=0.9)])
    >>> model.count_params()
    64
    """

    def call(
        self, inputs: tf.Tensor, training: bool | None = None, mask: tf.Tensor | None = None
    ) -> tf.Tensor:
        if training is True and mask is None and self._can_fuse(inputs):
            return self._call_fused(inputs)
        return super().call(inputs, training=training, mask=mask)

    def _can_fuse(self, inputs: tf.Tensor) -> bool:
        return (
            self.trainable
            and not getattr(self, "renorm", False)  # Older Keras has none.
            and not self.synchronized
            and inputs.shape.rank == 4
            and self.axis in (-1, 3)
            and inputs.dtype == tf.float32
            and self.variable_dtype == "float32"
            # Not in eager calls, where `tape.jacobian` can't vectorize the kernel's gradient.
            and not tf.executing_eagerly()
            and tracing.runs_only_on_this_cpu()
        )

    def _call_fused(self, inputs: tf.Tensor) -> tf.Tensor:
        channels = self.moving_mean.shape
        scale = tf.convert_to_tensor(self.gamma) if self.scale else tf.ones(channels)
        offset = tf.convert_to_tensor(self.beta) if self.center else tf.zeros(channels)
        outputs, mean, variance = batch_norm.normalized(inputs, scale, offset, self.epsilon)
        for moving, value in ((self.moving_mean, mean), (self.moving_variance, variance)):
            moving.assign(moving * self.momentum + value * (1 - self.momentum))
        return outputs
