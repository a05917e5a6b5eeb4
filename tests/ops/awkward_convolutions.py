"""A program that trains and runs layers of the shapes that oneDNN fails on.

It holds each result to float64's, which never runs on oneDNN. Before each case it prints
"case NAME", so that oneDNN's log can be read by case.
"""

import keras
import numpy as np
import tensorflow as tf
from keras import layers

import fsnet_tf as fs

GATHER = {"algorithm": "gather"}
# The shape of one input, and the layer with its arguments.
CASES = {
    "ordinary": ((6, 6, 8), layers.Conv2D, (8, 3), {}),
    "strided 1x1": ((9, 8, 4), layers.Conv2D, (8, 1, 2), {}),
    "strided 1x1 of ours": ((8, 8, 7), fs.FSConv2D, (8, 1, (1, 3), "same"), GATHER),
    "strided 1": ((20, 3), layers.Conv1D, (8, 1, 2), {}),
    "strided 1x1x1": ((4, 4, 4, 2), layers.Conv3D, (8, 1, 2), {}),
    "strided 1x1, transposed": ((4, 4, 8), layers.Conv2DTranspose, (4, 1, 2), {}),
    "strided 1x1 of one depth": ((8, 8, 1), layers.DepthwiseConv2D, (1, 2, "same", 8), {}),
    "image under the kernel": ((2, 2, 8), layers.Conv2D, (8, 3, 1, "same"), {}),
    "separable, under the kernel": ((2, 2, 8), layers.SeparableConv2D, (8, 3, 1, "same"), {}),
    "3-D, under the kernel": ((2, 4, 4, 8), layers.Conv3D, (8, 3, 1, "same"), {}),
    "wide kernel": ((40, 4), fs.FSConv1D, (8, 14), GATHER),
    "dilated": ((6, 6, 4), layers.Conv2D, (8, 3, 1, "same"), {"dilation_rate": 3}),
    "strided depth multiplier": ((8, 8, 6), layers.DepthwiseConv2D, (3, 2, "same", 3), {}),
    "separable, on colours": ((8, 8, 3), layers.SeparableConv2D, (8, 5, 2), {}),
    "recurrent": ((2, 5, 5, 3), layers.ConvLSTM2D, (4, 3), {}),
}


def model_of(name, dtype="float32"):
    shape, layer, arguments, options = CASES[name]
    # The first layer makes the second compute its input's gradient too.
    stack = [layers.Dense(shape[-1], dtype=dtype), layer(*arguments, **options, dtype=dtype)]
    model = keras.Sequential([keras.Input(shape, dtype=dtype), *stack])
    model.compile(keras.optimizers.SGD(0.1), "mse", jit_compile=False)
    return model


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=2e-5 * np.abs(expected).max(), rtol=0)


def step(model, x, y):
    with tf.GradientTape() as tape:
        outputs = model(x)
        loss = tf.reduce_mean((outputs - tf.cast(y, outputs.dtype)) ** 2)
    gradients = tape.gradient(loss, model.trainable_weights)
    for weight, gradient in zip(model.trainable_weights, gradients, strict=True):
        weight.assign_sub(0.1 * tf.convert_to_tensor(gradient))


def check(name, batch=2):
    """Trains on one input eagerly, and then by `fit`, whose last batch is short."""
    model, exact, random = model_of(name), model_of(name, "float64"), np.random.default_rng(0)
    for weight, source in zip(exact.weights, model.weights, strict=True):
        weight.assign(source.numpy().astype(weight.dtype))
    x = random.normal(size=(batch + 1, *model.input_shape[1:])).astype("float32")
    y = random.normal(size=(batch + 1, *model.output_shape[1:])).astype("float32")
    step(model, x[:1], y[:1])
    step(exact, x[:1], y[:1])
    model.fit(x, y, batch_size=batch, shuffle=False, verbose=0)
    step(exact, x[:batch], y[:batch])
    step(exact, x[batch:], y[batch:])
    for weight, expected in zip(model.weights, exact.weights, strict=True):
        assert_close(weight.numpy(), expected.numpy())
    assert_close(model.predict(x, batch_size=batch, verbose=0), exact(x))


def main():
    (cpu,) = tf.config.list_physical_devices("CPU")
    tf.config.set_logical_device_configuration(cpu, [tf.config.LogicalDeviceConfiguration()] * 2)
    tf.config.set_visible_devices([], "GPU")
    keras.utils.set_random_seed(0)
    for name in CASES:
        print("case", name, flush=True)
        check(name)

    print("case a fixed batch of one", flush=True)
    model = keras.Sequential([keras.Input((6, 6, 8), batch_size=1), layers.Conv2D(8, 3)])
    model.compile("sgd", "mse", jit_compile=False)
    x = np.ones((2, 6, 6, 8), "float32")
    model.fit(x, x[:, :4, :4], batch_size=1, verbose=0)

    print("case replicas of one picture", flush=True)
    with tf.distribute.MirroredStrategy(["CPU:0", "CPU:1"]).scope():
        model = model_of("ordinary")
    model.fit(x, x[:, :4, :4], batch_size=2, verbose=0)

    print("case a user's own step", flush=True)
    tf.function(step, autograph=False)(model_of("ordinary"), x[:1], x[:1, :4, :4])

    print("case a graph that might be saved", flush=True)
    one_picture = tf.TensorSpec((1, 6, 6, 8))
    graph = tf.function(model_of("ordinary")).get_concrete_function(one_picture).graph
    (convolution,) = (op for op in graph.get_operations() if op.type == "Conv2D")
    assert convolution.inputs[0].shape == one_picture.shape


if __name__ == "__main__":
    main()
