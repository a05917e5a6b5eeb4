import numpy as np
import pytest
import tensorflow as tf

from fsnet_lite.support.errors import OpUnavailableError
from fsnet_tf.ops import library
from fsnet_tf.ops.batch_norm import normalized
from reference import assert_close, noise

EPSILON = 1e-3


def spelled_out(images, scale, offset, epsilon):
    mean, variance = tf.nn.moments(images, (0, 1, 2))
    return (images - mean) / tf.sqrt(variance + epsilon) * scale + offset, mean, variance


def results(function, shape, dtype, level=0):
    """The outputs, the gradients of a loss, and the gradients of a penalty on those."""
    arrays = level + noise(*shape), noise(shape[-1], seed=1), noise(shape[-1], seed=2)
    sources = [tf.cast(np.float32(array), dtype) for array in arrays]
    with tf.GradientTape() as outer:
        outer.watch(sources)
        with tf.GradientTape() as inner:
            inner.watch(sources)
            outputs = function(*sources, EPSILON)
            loss = tf.reduce_sum(tf.sin(outputs[0] + noise(*shape, seed=3)))
        first = inner.gradient(loss, sources)
        penalty = sum(tf.reduce_sum(gradient**2) for gradient in first)
    return [*outputs, *first, *outer.gradient(penalty, sources)]


# Within a line, at its edges, with more channels than it has, and in several tasks and threads.
@pytest.mark.parametrize(
    "shape", [(2, 3, 1, 1), (1, 8, 8, 4), (1, 5, 13, 4), (3, 1, 2, 300), (9, 37, 41, 23)], ids=str
)
def test_values_and_derivatives_are_those_of_the_formula(shape):
    expected = results(spelled_out, shape, tf.float64)
    for ours, theirs in zip(results(normalized, shape, tf.float32), expected, strict=True):
        assert_close(ours, theirs, 2e-4)


def test_a_large_mean_does_not_spoil_the_variance():
    ours = results(normalized, (4, 32, 32, 3), tf.float32, level=1e4)
    assert_close(ours[2], results(spelled_out, (4, 32, 32, 3), tf.float64, level=1e4)[2], 1e-5)


def test_without_the_library_tensorflows_op_gives_the_same(monkeypatch):
    def refuse():
        raise OpUnavailableError("not built")

    operands = noise(2, 3, 3, 4), noise(4, seed=1), noise(4, seed=2), EPSILON
    ours = normalized(*operands)
    monkeypatch.setattr(library, "load", refuse)
    for a, b in zip(normalized(*operands), ours, strict=True):
        assert_close(a, b, 1e-5)


def test_a_vector_of_another_length_is_refused():
    with pytest.raises(tf.errors.InvalidArgumentError, match=r"Input 2 .* Received: \[3\]"):
        normalized(tf.ones((1, 2, 2, 4)), tf.ones(4), tf.ones(3), EPSILON)
