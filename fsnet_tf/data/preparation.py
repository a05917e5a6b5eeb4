"""Turns pictures into a model's inputs: in one way for training, calibration and prediction."""

from dataclasses import replace

import numpy as np
import tensorflow as tf

from fsnet_lite.pictures import preparation as lite
from fsnet_tf.data.decoding import plain_errors
from fsnet_tf.data.fitting import fitted, with_channels
from fsnet_tf.data.splits import Split


class Preparation(lite.Preparation):
    """Adds the same steps on tensors, for streams."""

    def __call__(self, image: tf.Tensor) -> tf.Tensor:
        return self.scale(self.fit(image))

    def fit(self, image: tf.Tensor) -> tf.Tensor:
        """Returns uint8 pixels of the model's shape."""
        own = tf.shape(image)
        size = tf.stack([self.shape[0] or own[0], self.shape[1] or own[1]])
        pixels = with_channels(fitted(image, size, self.resize), self.shape[2] or 3)
        return tf.ensure_shape(pixels, self.shape)

    def scale(self, pixels: tf.Tensor) -> tf.Tensor:
        return self.in_range(tf.cast(pixels, tf.float32))

    def sample(self, split: Split, count: int) -> np.ndarray:
        """Returns up to `count` inputs, always the same ones, from all over the split."""
        examples = split.reduced_for(self.shape).stream(seed=0).take(count)
        images = examples.map(lambda example: example["image"])
        with plain_errors():
            preparation = self
            if None in self.shape:
                preparation = replace(self, shape=tuple(self.fit(next(iter(images))).shape))
            prepared = images.map(lambda image: preparation(image), tf.data.AUTOTUNE)
            return np.stack(list(prepared.as_numpy_iterator()))
