import keras
import numpy as np
import pytest
import tensorflow as tf
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fsnet_tf as fs
from convolutions import pairs
from reference import assert_close, noise, sequential


def gradients(layer, x):
    with tf.GradientTape() as tape:
        tape.watch(x)
        y = layer(x)
    found = tape.gradient(y, [x, *layer.trainable_weights], tf.constant(noise(*y.shape, seed=1)))
    return [tf.convert_to_tensor(gradient) for gradient in found]


@settings(max_examples=40)
@given(
    layout=st.sampled_from(["aligned", "paper"]),
    ratio=st.sampled_from([1, 2, 4, 16]),
    groups=st.sampled_from([1, 1, 1, 2]),
    channels=st.sampled_from([3, 8, 16]),
    filters=st.sampled_from([5, 16, 24]),
    kernel_size=st.just((3, 3)) | pairs(1, 4),
    steps=st.fixed_dictionaries({"strides": pairs(1, 3)})
    | st.fixed_dictionaries({"dilation_rate": pairs(1, 2)}),
    padding=st.sampled_from(["same", "valid"]),
)
def test_gradients_agree_with_gathers(groups, channels, filters, steps, **options):
    assume(groups == 1 or "strides" in steps)
    x = tf.constant(noise(2, 9, 8, channels * groups))
    ours, gathering = (
        fs.FSConv2D(filters * groups, groups=groups, algorithm=algorithm, **steps, **options)
        for algorithm in ("fcfs", "gather")
    )
    ours.build(x.shape), gathering.build(x.shape)
    gathering.set_weights(ours.get_weights())
    for a, b in zip(gradients(ours, x), gradients(gathering, x), strict=True):
        assert_close(a, b, 1e-4)


def test_an_empty_batch_has_the_gradients_of_conv2d(algorithm):
    x = tf.zeros((0, 8, 8, 16))
    dx, dsummary, dbias = gradients(fs.FSConv2D(16, 3, algorithm=algorithm), x)
    assert dx.shape == gradients(keras.layers.Conv2D(16, 3), x)[0].shape
    assert not np.any(dsummary)
    assert not np.any(dbias)


def test_fit_runs_the_compiled_gradient_with_no_flag():
    graphs = []

    def loss(y, predicted):
        graphs.append(tf.compat.v1.get_default_graph())
        return keras.losses.mean_squared_error(y, predicted)

    model = sequential(fs.FSConv2D(16, 3), fs.BatchNormalization(), fs.FSConv2D(16, 3))
    model.compile("sgd", loss)
    model.fit(noise(4, 8, 8, 16), noise(4, 4, 4, 16), verbose=0)
    operations = {op.type for op in graphs[-1].get_operations()}
    assert {"FcfsConv2DGrad", "FsnetBatchNormGrad"} <= operations
    assert not any(name.startswith("Conv2D") for name in operations)


def test_two_runs_with_one_seed_give_the_same_weights():
    def trained():
        keras.utils.set_random_seed(7)
        model = sequential(
            fs.FSConv2D(16, 3),
            fs.BatchNormalization(),
            fs.FSConv2D(32, 3, strides=2, activation="relu"),
            fs.FSConv2D(4, 1),
            keras.layers.GlobalAveragePooling2D(),
            shape=(32, 32, 16),
        )
        model.compile("sgd", "mse")
        model.fit(noise(96, 32, 32, 16), noise(96, 4), batch_size=32, verbose=0)
        return model.get_weights()

    for a, b in zip(trained(), trained(), strict=True):
        np.testing.assert_array_equal(a, b)


@pytest.mark.parametrize("chosen", ["auto", "fcfs"])
def test_vectorized_map_takes_a_layer(chosen):
    layer, x = fs.FSConv2D(16, 3, algorithm=chosen), tf.constant(noise(3, 2, 8, 8, 16))
    layer.build(x.shape[1:])
    assert_close(tf.vectorized_map(layer, x), [layer(part) for part in x])
