"""Trains a plain Keras network on few pictures: dense and FS, each with Adam and with Muon.

    python tools/adam_or_muon.py cifar10.npz

It trains on the first 6,000 training pictures, and measures on the test pictures. It also
compresses the last dense network, and distills it with each optimizer.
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


def trained(conv, optimizer):
    model = network(conv)
    model.compile(optimizer, keras.losses.SparseCategoricalCrossentropy(from_logits=True))
    model.fit(x, y, BATCH, EPOCHS, verbose=0)
    return model


def distilled(teacher, optimizer):
    keras.utils.set_random_seed(0)
    model = fs.compress(teacher, ratio=4, sample_data=x, verbose=False)
    fs.distill(model, teacher, x, y, optimizer=optimizer, verbose=0)
    return model


def show(name, model):
    answers = model.predict(data["x_test"], 250, verbose=0).argmax(1)
    print(f"{name}: {np.mean(answers == data['y_test'].ravel()):.1%}", flush=True)


OPTIMIZERS = {
    "Adam()": keras.optimizers.Adam,
    "Adam(cosine(0.004))": lambda: keras.optimizers.Adam(cosine(0.004)),
    "Muon()": fs.Muon,
    "Muon(cosine(0.02))": lambda: fs.Muon(cosine(0.02)),
}

data = dict(np.load(sys.argv[1]))
x, y = data["x_train"][:PICTURES].astype("float32"), data["y_train"][:PICTURES].ravel()
for conv in (fs.FSConv2D, keras.layers.Conv2D):
    for name, make in OPTIMIZERS.items():
        last = trained(conv, make())
        show(f"{conv.__name__}, {name}", last)
for name in ("adam", "muon"):
    show(f"distilled by {name}", distilled(last, name))
