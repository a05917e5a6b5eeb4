"""Opens a model to run it, and imports Keras only if it is a Keras model."""

import os
from typing import Any

from fsnet_lite.predictor import Predictor
from fsnet_lite.runtime.model import is_tflite
from fsnet_lite.support.files import require_file


def open_predictor(model: Any, pixel_range: tuple[float, float] | None = None) -> Predictor:
    """`model` is a Keras model, or a `.keras` or `.tflite` file."""
    if isinstance(model, str | os.PathLike) and is_tflite(require_file(model)):
        return Predictor(model, pixel_range)
    from fsnet_tf.networks import predictor

    return predictor.Predictor(model, pixel_range)
