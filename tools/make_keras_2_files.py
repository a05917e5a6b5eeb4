"""Writes `tests/networks/keras_2/`: small models as the real Keras 2 saves them, and their outputs.

It needs `pip install tf-keras`, in an environment of its own.
"""

import os
from pathlib import Path

os.environ["TF_USE_LEGACY_KERAS"] = "1"

import numpy as np
import tensorflow as tf
import tf_keras as keras
from tf_keras import applications, layers

FOLDER = Path(__file__).parents[1] / "tests/networks/keras_2"
SHAPE = (8, 8, 3)


def base() -> keras.Model:
    inputs = keras.Input(SHAPE)
    x = layers.BatchNormalization()(layers.Conv2D(4, 3, padding="same", name="conv/1")(inputs))
    y = layers.BatchNormalization()(layers.DepthwiseConv2D(3, padding="same")(x))
    outputs = layers.BatchNormalization()(layers.SeparableConv2D(4, 3)(layers.Add()([x, y])))
    return keras.Model(inputs, outputs)


def sequential() -> keras.Model:
    return keras.Sequential(
        [
            layers.RandomFlip("horizontal", input_shape=SHAPE),
            *(layers.RandomRotation(0.1), layers.RandomZoom(0.1), layers.RandomContrast(0.1)),
            *(layers.Resizing(9, 9), layers.Rescaling(1 / 255), layers.Normalization()),
            layers.Conv2D(4, 3, activation="hard_sigmoid", kernel_regularizer="l2"),
            *(layers.SpatialDropout2D(0.1), layers.Conv2DTranspose(2, 2), layers.LeakyReLU(0.2)),
            *(layers.PReLU(), layers.MaxPool2D(), layers.Flatten(), layers.Dense(3, "swish")),
        ]
    )


def transfer() -> keras.Model:
    """As in TensorFlow's tutorial, with a part of the base frozen."""
    inputs, inner = keras.Input(SHAPE), base()
    inner.layers[1].trainable = inner.layers[2].trainable = False
    x = keras.Sequential([layers.RandomFlip(), layers.RandomRotation(0.2)])(inputs)
    x = inner(applications.mobilenet_v2.preprocess_input(x), training=False)
    return keras.Model(inputs, layers.Dense(2)(layers.GlobalAveragePooling2D()(x)))


def nested() -> keras.Model:
    """As Teachable Machine's are."""
    inner = base()
    inner.trainable = False
    head = keras.Sequential([layers.Dense(5, "tanh", input_shape=(4,)), layers.Dense(3)])
    return keras.Sequential([keras.Sequential([inner, layers.GlobalAveragePooling2D()]), head])


def arithmetic() -> keras.Model:
    inputs, shared = keras.Input(SHAPE), layers.Conv2D(3, 1)
    caffe = applications.resnet50.preprocess_input(inputs)
    torch = applications.densenet.preprocess_input(tf.cast(inputs, tf.float32))
    x = tf.concat([shared(caffe / 100), shared(torch), 1 - torch[:, :, :, :1]], axis=-1)
    x = layers.Multiply()([x, layers.ReLU(6.0)(x + 3.0) * (1 / 6)])  # MobileNetV3's.
    x = tf.reshape(tf.reduce_mean(tf.nn.relu6(x), axis=[1, 2], keepdims=True), (-1, 7))
    return keras.Model(inputs, tf.nn.softmax(layers.Dense(2)(tf.clip_by_value(x, 0, 5))))


def composite() -> keras.Model:
    inputs = keras.Input(SHAPE)
    x = layers.Bidirectional(layers.LSTM(3, return_sequences=True))(
        layers.Reshape((8, 24))(inputs / 255)
    )
    x = layers.TimeDistributed(layers.Dense(3))(layers.MultiHeadAttention(2, 3)(x, x))
    return keras.Model(inputs, layers.LayerNormalization()(layers.Flatten()(x)))


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    generator = np.random.default_rng(0)
    arrays = {"inputs": generator.uniform(0, 255, (2, *SHAPE)).astype(np.float32)}
    both = (".h5", ".keras")
    for build, suffixes in (
        *((sequential, both), (transfer, both), (nested, both[:1])),
        *((arithmetic, both[:1]), (composite, both[1:])),
    ):
        model = build()
        for weight in (weight for weight in model.weights if weight.dtype.is_floating):
            low = 0.5 if "variance" in weight.name else -0.5
            weight.assign(generator.uniform(low, low + 1, weight.shape))
        for layer in model.layers:
            layer.finalize_state()
        arrays[build.__name__] = model(arrays["inputs"], training=False).numpy()
        for suffix in suffixes:
            model.save(FOLDER / f"{build.__name__}{suffix}")
    np.savez(FOLDER / "outputs.npz", **arrays)


if __name__ == "__main__":
    main()
