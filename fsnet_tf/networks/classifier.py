"""Classifies pictures with a `.tflite` or `.keras` model."""

import os

from fsnet_lite import classifier as lite
from fsnet_lite.classifier import as_probabilities, class_probabilities, is_softmax
from fsnet_lite.predictor import Predictor
from fsnet_tf.networks.opening import open_predictor

__all__ = ["Classifier", "as_probabilities", "class_probabilities", "is_softmax"]


class Classifier(lite.Classifier):
    def __init__(
        self,
        path: str | os.PathLike[str] | Predictor,
        pixel_range: tuple[float, float] | None = None,
    ) -> None:
        predictor = path if isinstance(path, Predictor) else open_predictor(path, pixel_range)
        super().__init__(predictor)
        if predictor is not path:
            lite.warn_of_an_assumed_range(predictor)
