"""How large a model's file can be once it is trained, found by exporting it."""

import math
import tempfile
import warnings
from pathlib import Path

import keras
import numpy as np

from fsnet_lite.support.errors import FSNetWarning
from fsnet_tf.export import ExportResult, export_tflite
from fsnet_tf.export.refining.means import most_added_bytes
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.networks.calibration import Calibration
from fsnet_tf.networks.signature import input_specs
from fsnet_tf.networks.structure import copy_model, own_weights, walk

# For padding, and for tables that are equal here by chance, and so stored once.
_SWAY_OF_A_LAYER = 16
# Each of its products and sums has a zero point, which may be like no other.
_SWAY_OF_A_FACTORED_LAYER = 96
# Beside it the betas keep every ReLU alive, even in a network of one channel.
_SMALL_GAIN = 0.02


def most_bytes(model: keras.Model, wanted: WantedFile, samples: Calibration | None = None) -> int:
    """Returns the size of the model's file, with the weights that make it largest.

    `samples` are needed only if the model's inputs have no fixed size.
    """
    result, content = untrained_file(model, wanted, samples)
    layers = sum(bool(own_weights(layer)) for layer in walk(model))
    stored = result.layers if result.form == "factored" else ()
    factored = sum(not layer.stored_as.startswith("whole") for layer in stored)
    sway = _SWAY_OF_A_LAYER * layers + _SWAY_OF_A_FACTORED_LAYER * factored
    return result.bytes + most_added_bytes(content) + sway


def untrained_file(
    model: keras.Model, wanted: WantedFile, samples: Calibration | None = None
) -> tuple[ExportResult, bytes]:
    """Exports a copy with random weights, unrefined, and keeps no file."""
    random, twin = np.random.default_rng(0), copy_model(model)
    for layer in walk(twin):
        _draw_weights(layer, random)
    batches = (samples or _random_samples(model, random)).batches(1, most=2)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", FSNetWarning)  # Only this file's size matters.
        path = Path(folder, "untrained.tflite")
        result = export_tflite(twin, path, batches, refine=False, **wanted.arguments())
        return result, path.read_bytes()


def _draw_weights(layer: keras.Layer, random: np.random.Generator) -> None:
    """Equal vectors are stored once, so none are. All are drawn, so that the size repeats."""
    for weight in own_weights(layer):
        if weight.name.endswith(("kernel", "summary")):
            fan_in = math.prod(getattr(layer, "kernel_shape", weight.shape)[:-1])
            weight.assign(random.normal(0, fan_in**-0.5, weight.shape))
        elif weight.name in ("beta", "bias"):
            weight.assign(random.uniform(0.5, 1, weight.shape))
        elif weight.name == "gamma":
            signs = random.choice((-1, 1), weight.shape)
            signs.flat[0] = -1  # A negative gamma adds its layer's signs to the file.
            weight.assign(_SMALL_GAIN * signs * random.uniform(0.5, 1, weight.shape))


def _random_samples(model: keras.Model, random: np.random.Generator) -> Calibration:
    specs = input_specs(model)
    flat = keras.tree.flatten(specs)
    if specs is None or any(None in spec.shape[1:] for spec in flat):
        raise ValueError(
            f"The inputs of '{model.name}' have no fixed size, so a `budget` needs `sample_data`."
        )
    # An integer may be an index, and 0 is sure to be in range.
    sample = (random.uniform(0, 255 * spec.dtype.is_floating, spec.shape[1:]) for spec in flat)
    return Calibration(specs, [tuple(sample)])
