"""Small models of every kind, with FS layers in awkward places."""

import keras
import numpy as np
from keras import layers

from fsnet_tf import FSConv2D
from reference import noise, sequential


def batch_norm(**options):
    return layers.BatchNormalization(
        gamma_initializer=keras.initializers.RandomUniform(0.5, 1.5),
        beta_initializer=keras.initializers.RandomNormal(stddev=0.3),
        moving_mean_initializer=keras.initializers.RandomNormal(stddev=0.3),
        moving_variance_initializer=keras.initializers.RandomUniform(0.5, 1.5),
        **options,
    )


def conv(filters=32, size=3, **options):
    return FSConv2D(filters, size, padding="same", bias_initializer="random_normal", **options)


class Block(layers.Layer):
    """Not serializable, and makes a layer and a weight only when it is built."""

    def __init__(self, unserializable):
        super().__init__()
        self.unserializable = unserializable
        self.parts = {"norm": batch_norm(), "drop": layers.Dropout(0.2)}

    def build(self, shape):
        self.conv = conv(shape[-1])
        self.gain = self.add_weight(shape=(shape[-1],), initializer="ones")

    def call(self, x, training=False):
        y = self.parts["norm"](self.conv(x), training=training)
        return x + self.parts["drop"](y, training=training) * self.gain


class Subclassed(keras.Model):
    def __init__(self):
        super().__init__()
        self.blocks = [conv(), Block(object()), keras.Sequential([conv(strides=2)])]
        self.pool = layers.GlobalAveragePooling2D()
        self.head = self._dense
        self.dense = layers.Dense(5)

    def _dense(self, x):
        return self.dense(x)

    def call(self, x):
        for block in self.blocks:
            x = block(x)
        return self.head(self.pool(x))


class Doubling(keras.Model):
    """A functional model with its own `call`."""

    def __init__(self):
        inputs = keras.Input((8, 8, 16))
        layer = conv()
        super().__init__(inputs, layer(inputs))
        self.factor, self.first = 2.0, layer

    def call(self, x):
        return self.factor * self.first(x)


def plain():
    return sequential(
        layers.Rescaling(0.5),
        conv(use_bias=False),
        batch_norm(),
        layers.ReLU(),
        conv(strides=2, activation="relu"),
        layers.Conv2D(8, 1),
        layers.Flatten(),
        layers.Dense(5),
    )


def shared():
    inputs, layer = keras.Input((8, 8, 16)), conv(16)
    once = layers.ReLU()(batch_norm()(layer(inputs)))
    return keras.Model(inputs, batch_norm()(layer(once)) + inputs)


def nested():
    inner = sequential(conv(16), batch_norm(), layers.ReLU())
    norm = layers.Normalization()
    norm.adapt(noise(4, 8, 8, 16) * 2 + 1)
    return sequential(norm, inner, shared(), Block(object()), layers.Lambda(lambda x: x * 2))


def time_distributed():
    return sequential(layers.Reshape((2, 4, 8, 16)), layers.TimeDistributed(conv()))


def awkward_gammas(**options):
    """Negative, zero and all but zero, as training leaves them."""
    model = sequential(
        conv(**options), batch_norm(), layers.ReLU(), conv(16, **options), batch_norm()
    )
    for norm in (model.layers[1], model.layers[4]):
        gamma = norm.gamma.numpy()
        gamma[1::3] *= -1
        gamma[[0, 2, 3, 5, 6]] = 0, 1e-4, -1e-7, 1e-12, 1e-30
        norm.gamma.assign(gamma)
        norm.beta.assign(np.where(np.arange(len(gamma)) == 5, 0, np.abs(norm.beta.numpy())))
    return model


def built(model):
    model(noise(2, 8, 8, 16))
    return model


# All take (8, 8, 16) images, and have one output.
KINDS = {
    "plain": plain,
    "shared": shared,
    "nested": nested,
    "time_distributed": time_distributed,
    "subclassed": lambda: built(Subclassed()),
    "functional_subclass": Doubling,
}
