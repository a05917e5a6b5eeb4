"""SSD's multibox loss, as one Keras loss for each of a detector's two outputs."""

from typing import Any

import keras
import tensorflow as tf

from fsnet_lite.support.arguments import positive_int


def multibox_loss(negatives_per_positive: int = 3) -> dict[str, keras.losses.Loss]:
    """Returns SSD's loss, for a detector's `compile`. Its targets come from `training_batches`.

    Args:
        negatives_per_positive: for each default box that holds an object, how many background
            boxes count too. Those that the model gets most wrong are chosen.

    >>> sorted(multibox_loss())
    ['boxes', 'logits']
    """
    return {"boxes": BoxLoss(), "logits": ClassLoss(negatives_per_positive)}


@keras.saving.register_keras_serializable(package="fsnet_tf")
class BoxLoss(keras.losses.Loss):
    """Smooth L1 on the offsets of the default boxes that have an object."""

    def call(self, y_true: tf.Tensor, y_pred: tf.Tensor) -> tf.Tensor:
        offsets, positive = y_true[..., :4], y_true[..., 4]
        errors = tf.abs(y_pred - offsets)
        near = tf.minimum(errors, 1)
        losses = tf.reduce_sum(near * (errors - near / 2), axis=-1)
        return _per_positive(tf.reduce_sum(losses * positive, axis=1), positive)


@keras.saving.register_keras_serializable(package="fsnet_tf")
class ClassLoss(keras.losses.Loss):
    """Cross-entropy on the boxes with an object, and on each picture's hardest other boxes.

    A picture with no object gets as many negatives as one with a single positive, so that it
    teaches something.
    """

    def __init__(self, negatives_per_positive: int = 3, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.negatives_per_positive = positive_int(negatives_per_positive, "negatives_per_positive")

    def call(self, y_true: tf.Tensor, y_pred: tf.Tensor) -> tf.Tensor:
        losses = tf.nn.sparse_softmax_cross_entropy_with_logits(tf.cast(y_true, tf.int32), y_pred)
        positive = tf.cast(y_true > 0, losses.dtype)
        positives = tf.reduce_sum(positive, axis=1, keepdims=True)
        hardest_first = tf.sort(losses * (1 - positive), axis=1, direction="DESCENDING")
        ranks = tf.range(tf.shape(losses)[1], dtype=losses.dtype)
        is_hard = ranks < self.negatives_per_positive * tf.maximum(positives, 1)
        counted = losses * positive + hardest_first * tf.cast(is_hard, losses.dtype)
        return _per_positive(tf.reduce_sum(counted, axis=1), positive)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"negatives_per_positive": self.negatives_per_positive}


def _per_positive(sums: tf.Tensor, positive: tf.Tensor) -> tf.Tensor:
    """Scales each picture's sum so that Keras's mean is the total over all replicas' positives."""
    counts = tf.stack([tf.reduce_sum(positive), tf.cast(tf.shape(sums)[0], sums.dtype)])
    if replica := tf.distribute.get_replica_context():
        counts = replica.all_reduce("SUM", counts)
    return sums * counts[1] / tf.maximum(counts[0], 1)
