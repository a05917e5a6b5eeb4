"""Small networks that hold every kind of layer that our operator for tflite-micro stands for."""

import keras
import numpy as np
from keras import layers

import fsnet_tf as fs
from tflite_files import unpack


def _with_drawn_gains(model):
    """Batch norms get negative gains and gains of 0, and no bias is 0."""
    random = np.random.default_rng(0)
    for weight in model.weights:
        if weight.name == "gamma":
            gains = random.uniform(0.5, 1.5, weight.shape) * random.choice((-1, 1), weight.shape)
            weight.assign(gains * (np.arange(len(gains)) != 2))
        elif weight.name in ("beta", "bias"):
            weight.assign(random.normal(0.1, 0.2, weight.shape))
    return model


def of_pictures():
    keras.utils.set_random_seed(0)
    images = keras.Input((11, 9, 3))
    x = fs.FSConv2D(24, 3, padding="same", ratio=2, name="stem")(images)
    x = layers.ReLU(6)(layers.BatchNormalization()(x))
    y = fs.FSConv2D(24, 3, padding="same", dilation_rate=2, layout="paper", ratio=3.7)(x)
    x = layers.ReLU()(x + layers.BatchNormalization()(y))
    x = layers.ZeroPadding2D(((2, 0), (1, 1)))(x)
    x = fs.FSConv2D(32, (3, 2), (2, 1), activation="relu", ratio=3, name="padded")(x)
    x = fs.DFSConv2D(16, 3, 2, "same", activation="relu", ratio=3, name="learned")(x)
    x = fs.FS3DConv2D(16, 3, padding="same", activation="relu", summary_shape=(4, 6, 48))(x)
    x = layers.Conv2D(16, 3, padding="same", activation="relu", name="plain")(x)
    x = fs.FSDense(40, activation="relu", name="shared_dense")(layers.Flatten()(x))
    model = keras.Model(images, layers.Dense(30, name="dense")(x))
    learned = model.get_layer("learned")
    for weight in learned.weights[1:-1]:
        weight.assign(np.random.default_rng(1).normal(size=weight.shape))
    return fs.round_locations(_with_drawn_gains(model))


def of_sequences():
    keras.utils.set_random_seed(0)
    sequences = keras.Input((20, 16))
    x = fs.FSConv1D(48, 5, padding="causal", dilation_rate=2, ratio=2.5)(sequences)
    x = layers.ReLU()(layers.BatchNormalization()(x))
    x = fs.FSConv1D(32, 3, 2, groups=2, activation="relu", ratio=1.5)(x)
    x = layers.Dense(40, activation="relu", name="dense")(x)
    return _with_drawn_gains(keras.Model(sequences, fs.FSDense(8, ratio=2)(x)))


def custom_options(path):
    """Returns the bytes of each operator of ours."""
    file = unpack(path)
    return [
        bytes(operator.customOptions)
        for operator in file.subgraphs[0].operators
        if file.operatorCodes[operator.opcodeIndex].customCode == b"FSNET_CONV_2D"
    ]


def with_option(path, place, value, operator=0):
    """Returns the file's bytes, with one of an operator's options changed."""
    content = bytearray(path.read_bytes())
    content[content.index(custom_options(path)[operator]) + place] = value
    return bytes(content)
