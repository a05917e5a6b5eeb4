"""Opens a model to run it, and imports Keras only if it is a Keras model."""

import os
from pathlib import Path
from typing import Any

from fsnet_lite.predictor import Predictor
from fsnet_lite.runtime.model import is_tflite
from fsnet_lite.support.files import require_file
from fsnet_lite.support.labels import labels_beside


def open_predictor(
    model: Any,
    pixel_range: tuple[float, float] | None = None,
    file: str | os.PathLike[str] | None = None,
) -> Predictor:
    """`model` is a `.keras` or `.tflite` file, or a Keras model, perhaps loaded from `file`."""
    if isinstance(model, str | os.PathLike):
        if not Path(model).is_dir() and is_tflite(require_file(model)):
            return Predictor(model, pixel_range)
        from fsnet_tf.networks.loading import load_model

        file, model = model, load_model(model)
    from fsnet_tf.networks import predictor
    from fsnet_tf.networks.ending import ending_of

    opened = predictor.Predictor(model, pixel_range, os.fspath(file) if file else None)
    opened.assumes_range = not (pixel_range or opened.description)
    opened.ending = ending_of(model)
    outputs = getattr(model, "outputs", None) or []
    if file and not opened.description and len(outputs) == 1 and outputs[0].shape[-1]:
        opened.labels = labels_beside(file, outputs[0].shape[-1])
    return opened
