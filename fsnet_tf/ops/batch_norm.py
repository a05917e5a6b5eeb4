"""Batch norm in training as one op: ours if it is built, and else TensorFlow's slower one."""

import tensorflow as tf

from fsnet_lite.support.errors import OpUnavailableError
from fsnet_tf.ops import library


def normalized(
    images: tf.Tensor, scale: tf.Tensor, offset: tf.Tensor, epsilon: float
) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    """Returns the output, and the batch's mean and biased variance, which have no gradient."""
    try:
        ops = library.load().ops
    except OpUnavailableError:  # FS layers warn of that.
        outputs, mean, unbiased, *_ = tf.raw_ops.FusedBatchNormV3(
            x=images, scale=scale, offset=offset, mean=[], variance=[], epsilon=epsilon
        )
        pixels = tf.cast(tf.reduce_prod(tf.shape(images, tf.int64)[:3]), tf.float32)
        return outputs, mean, unbiased * ((pixels - 1) / pixels)
    return tuple(ops.FsnetBatchNorm(input=images, scale=scale, offset=offset, epsilon=epsilon))


@tf.RegisterGradient("FsnetBatchNorm")
def _first_derivatives(op: tf.Operation, dy: tf.Tensor, *_: tf.Tensor) -> list[tf.Tensor]:
    gradients = library.load().ops.FsnetBatchNormGrad(
        input=op.inputs[0],
        output_gradient=dy,
        scale=op.inputs[1],
        mean=op.outputs[1],
        variance=op.outputs[2],
        epsilon=op.get_attr("epsilon"),
    )
    return list(gradients)


@tf.RegisterGradient("FsnetBatchNormGrad")
def _second_derivatives(op: tf.Operation, *upstream: tf.Tensor) -> list[tf.Tensor | None]:
    """Spells the first ones out, with the statistics as functions of the images."""
    x, dy, scale = sources = op.inputs[:3]
    with tf.GradientTape() as tape:
        tape.watch(sources)
        axes = list(range(x.shape.rank - 1))
        centred = x - tf.reduce_mean(x, axes)
        gain = tf.math.rsqrt(tf.reduce_mean(centred**2, axes) + op.get_attr("epsilon"))
        unit = centred * gain
        trend = tf.reduce_mean(dy, axes) + unit * tf.reduce_mean(dy * unit, axes)
        first = [
            scale * gain * (dy - trend),
            tf.reduce_sum(dy * unit, axes),
            tf.reduce_sum(dy, axes),
        ]
    return [*tape.gradient(first, list(sources), list(upstream)), None, None]
