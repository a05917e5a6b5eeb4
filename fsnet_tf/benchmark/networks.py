"""Benchmarks of whole networks, in Keras and as TFLite files."""

import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from fsnet_tf.benchmark.timing import median_milliseconds
from fsnet_tf.export import export_tflite
from fsnet_tf.lite import LiteModel
from fsnet_tf.models import resnet

# (depth, width, batch)
KERAS_CASES = ((20, 1, 1), (20, 1, 32), (56, 1, 32), (20, 4, 1), (20, 4, 32))
# (depth, layout)
FILE_CASES = ((20, "aligned"), (110, "aligned"), (110, "paper"))

_INPUT_SHAPE = (32, 32, 3)


def _images(count: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=(count, *_INPUT_SHAPE)).astype(np.float32)


def _network(depth: int, **options: Any) -> keras.Model:
    """Untrained, but with a batch norm of its own in each channel, as a trained one has.

    Equal scales and biases would be stored once, and flatter the file's size.
    """
    model = resnet(depth, input_shape=_INPUT_SHAPE, classes=10, **options)
    random = np.random.default_rng(0)
    for layer in model.layers:
        if isinstance(layer, keras.layers.BatchNormalization):
            layer.gamma.assign(random.uniform(0.1, 0.5, layer.gamma.shape))
            layer.beta.assign(random.normal(0, 0.1, layer.beta.shape))
    return model


def in_keras(case: tuple[int, int, int], rounds: int) -> dict[str, Any]:
    depth, width, batch = case
    images = tf.constant(_images(batch))

    def predictor(ratio: int | None, xla: bool) -> Callable[[], object]:
        model = _network(depth, width=width, ratio=ratio)
        model.compile(jit_compile=xla)
        return lambda: model.predict_on_batch(images)

    times = median_milliseconds(
        {"fs": predictor(4, False), "dense": predictor(None, False), "xla": predictor(None, True)},
        rounds,
    )
    fastest_peer = min(times["dense"], times["xla"])
    return {
        "case": f"ResNet-{depth}, width {width}, batch {batch}",
        "dense_ms": times["dense"],
        "dense_xla_ms": times["xla"],
        "fs_ms": times["fs"],
        "speedup": fastest_peer / times["fs"],
    }


def as_files(case: tuple[int, str], rounds: int) -> dict[str, Any]:
    depth, layout = case
    threads = tf.config.threading.get_intra_op_parallelism_threads() or 1
    images, fs_model = _images(16), _network(depth, layout=layout)
    exports = {
        "dense": (_network(depth, ratio=None), "expanded"),
        "expanded": (fs_model, "expanded"),
        "compact": (fs_model, "compact"),
    }
    contents, rivals = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        for name, (model, form) in exports.items():
            result = export_tflite(model, Path(folder, name), images, form=form)
            contents[name] = result.path.read_bytes()
            lite = LiteModel(result.path, threads=threads)
            lite.predict(images[:1])
            rivals[name] = lite.interpreter.invoke
    times = median_milliseconds(rivals, rounds)
    return {
        "case": f"ResNet-{depth}, {layout}",
        "dense_bytes": len(contents["dense"]),
        "compact_bytes": len(contents["compact"]),
        "expanded_deflated_bytes": len(zlib.compress(contents["expanded"])),
        "dense_ms": times["dense"],
        "speedup_expanded": times["dense"] / times["expanded"],
        "speedup_compact": times["dense"] / times["compact"],
    }
