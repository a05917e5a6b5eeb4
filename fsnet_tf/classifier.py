"""Classifies picture files with a `.tflite` or `.keras` model."""

import os
import warnings

import keras
import numpy as np

from fsnet_tf.data import read_picture
from fsnet_tf.errors import FSNetWarning
from fsnet_tf.files import require_file
from fsnet_tf.lite import LiteModel, is_tflite
from fsnet_tf.loading import load_model
from fsnet_tf.signature import input_specs

_USUAL_RANGES = ((0.0, 255.0), (0.0, 1.0), (-1.0, 1.0))
# Calibration images need not reach black and white, so their range may fall this much short.
_RANGE_TOLERANCE = 0.2


class Classifier:
    """`pixel_range` is the input values for black and white. See `fsnet predict --help`."""

    def __init__(
        self, path: str | os.PathLike[str], pixel_range: tuple[float, float] | None = None
    ) -> None:
        if pixel_range and not (np.isfinite(pixel_range).all() and np.ptp(pixel_range)):
            raise ValueError(f"The range must be two different numbers. Received: {pixel_range}")
        self._path, calibrated = path, None
        if is_tflite(require_file(path)):
            lite = LiteModel(path)
            self._run, shapes, calibrated = lite.predict, lite.input_shapes, lite.input_range
        else:
            model = load_model(path)
            self._run = model.predict_on_batch
            shapes = [
                tuple(getattr(s, "shape", ())) for s in keras.tree.flatten(input_specs(model))
            ]
        if len(shapes) != 1 or len(shapes[0]) != 4 or shapes[0][3] not in (1, 3):
            raise ValueError(f"'{path}' does not take grey or colour pictures, but {shapes}.")
        self._shape = shapes[0]
        self.pixel_range = pixel_range or self._likely_range(calibrated)

    def _likely_range(self, calibrated: tuple[float, float] | None) -> tuple[float, float]:
        if calibrated is None:
            return _USUAL_RANGES[0]
        for usual in _USUAL_RANGES:
            if np.allclose(calibrated, usual, rtol=0, atol=_RANGE_TOLERANCE * np.ptp(usual)):
                return usual
        warnings.warn(
            f"'{self._path}' was calibrated for inputs from {calibrated[0]:.3g} to "
            f"{calibrated[1]:.3g}, which are taken as black and white. --range overrides that.",
            FSNetWarning,
            stacklevel=3,
        )
        return calibrated

    def probabilities(self, picture: str | os.PathLike[str]) -> np.ndarray:
        _, height, width, channels = self._shape
        black, white = self.pixel_range
        pixels = read_picture(picture, channels or 3, height, width).astype(np.float32)
        scores = self._run(pixels[None] * ((white - black) / 255) + black)
        if not isinstance(scores, np.ndarray) or scores.size != scores.shape[-1]:
            raise ValueError(
                f"'{self._path}' is no classifier: its output is not a list of scores."
            )
        return _as_probabilities(scores.ravel().astype(np.float64))


def _as_probabilities(scores: np.ndarray) -> np.ndarray:
    """Scores that all lie in 0..1 came from a softmax or a sigmoid. Others are logits."""
    if scores.min() >= 0 and scores.max() <= 1:
        return scores if len(scores) > 1 else np.array([1 - scores[0], scores[0]])
    logits = scores if len(scores) > 1 else np.array([0, scores[0]])
    weights = np.exp(logits - logits.max())
    return weights / weights.sum()
