"""The file that a user would get without this package."""

import contextlib
import io
import warnings
from pathlib import Path

import keras
import numpy as np
import tensorflow as tf

from fsnet_lite.support.files import replacing
from fsnet_tf.export.conversion.quiet import without_chatter


def write_stock_file(model: keras.Model, path: Path, samples: np.ndarray) -> None:
    """By TensorFlow's own converter, in int8 between float32 inputs and outputs."""
    converter = tf.lite.TFLiteConverter.from_keras_model(model)
    converter.optimizations = [tf.lite.Optimize.DEFAULT]
    converter.representative_dataset = lambda: ([np.float32(sample[None])] for sample in samples)
    with contextlib.redirect_stdout(io.StringIO()), without_chatter(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Statistics for quantized inputs")
        content = converter.convert()
    with replacing(path) as draft:
        draft.write_bytes(content)
