"""Trains a plain Keras network on few pictures: dense and FS, each with Adam and with Muon.

    python tools/adam_or_muon.py cifar10.npz

It trains on the first 6,000 training pictures, and measures on the test pictures.
"""

import sys

import keras
import numpy as np

import fsnet_tf as fs

PICTURES, EPOCHS, BATCH = 6000, 10, 32


def network(conv):
    keras.utils.set_random_seed(0)
    return keras.Sequential(
        [
            keras.Input((32, 32, 3)),
            keras.layers.Rescaling(2 / 255, -1),
            keras.layers.Conv2D(16, 3, activation="relu"),
            keras.layers.MaxPooling2D(),
            conv(64, 3, activation="relu"),
            keras.layers.MaxPooling2D(),
            conv(128, 3, activation="relu"),
            keras.layers.GlobalAveragePooling2D(),
            keras.layers.Dense(10),
        ]
    )


def cosine(rate):
    return keras.optimizers.schedules.CosineDecay(rate, EPOCHS * -(-PICTURES // BATCH))


def accuracy(conv, optimizer, data, x, y):
    model = network(conv)
    model.compile(optimizer, keras.losses.SparseCategoricalCrossentropy(from_logits=True))
    model.fit(data["x_train"][:PICTURES], data["y_train"][:PICTURES], BATCH, EPOCHS, verbose=0)
    return np.mean(model.predict(x, 250, verbose=0).argmax(1) == y.ravel())


OPTIMIZERS = {
    "Adam()": keras.optimizers.Adam,
    "Adam(cosine(0.004))": lambda: keras.optimizers.Adam(cosine(0.004)),
    "Muon()": fs.Muon,
    "Muon(cosine(0.02))": lambda: fs.Muon(cosine(0.02)),
}

if __name__ == "__main__":
    data = dict(np.load(sys.argv[1]))
    for conv in (keras.layers.Conv2D, fs.FSConv2D):
        for name, make in OPTIMIZERS.items():
            right = accuracy(conv, make(), data, data["x_test"], data["y_test"])
            print(f"{conv.__name__}, {name}: {right:.1%}", flush=True)
