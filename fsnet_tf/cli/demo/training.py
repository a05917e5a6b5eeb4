"""The demo's network and its short training run."""

import keras

from fsnet_lite.support.progress import Progress
from fsnet_tf.data import Sample
from fsnet_tf.models import resnet
from fsnet_tf.support.muon import Muon
from fsnet_tf.support.schedules import warm_up_cosine

DEPTH = 14
_BATCH = 32
_PEAK_RATE = 0.02


def train(
    sample: Sample, ratio: int | None, epochs: int, step: str, progress: Progress
) -> keras.Model:
    """Returns a trained network that takes pixels from 0 to 255."""
    keras.utils.set_random_seed(0)
    shape = sample.x_train.shape[1:]
    network = resnet(DEPTH, input_shape=shape, classes=len(sample.class_names), ratio=ratio)
    model = keras.Sequential(
        [keras.Input(shape, name="images"), keras.layers.Rescaling(1 / 255), network]
    )
    steps = epochs * -(-len(sample.x_train) // _BATCH)
    rate = warm_up_cosine(_PEAK_RATE, steps)
    model.compile(Muon(rate), keras.losses.SparseCategoricalCrossentropy(from_logits=True))
    progress(step, 0, steps)
    show = keras.callbacks.LambdaCallback(
        on_train_batch_end=lambda batch, logs: progress(
            step, int(model.optimizer.iterations), steps
        )
    )
    model.fit(sample.x_train, sample.y_train, _BATCH, epochs, verbose=0, callbacks=[show])
    return model
