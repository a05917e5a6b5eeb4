"""Classifies pictures."""

import os
import warnings

import numpy as np

from fsnet_lite.pictures.preparation import Picture
from fsnet_lite.predictor import INT8_SUM_TOLERANCE, Predictor
from fsnet_lite.support.errors import FSNetWarning

_SUM_TOLERANCE = 0.01


class Classifier:
    """Gives the probability of each class for a picture. Several threads may share it.

    Args:
        path: a `.tflite` file.
        pixel_range: the input values for black and white, for a model that does not say.
            Without it such a model gets 0 and 255, and a warning.

    Attributes:
        class_names: in the order of the probabilities, or None if neither the file nor a
            `labels.txt` beside it has any.

    >>> Classifier("model.tflite").probabilities("rose.jpg").argmax()  # doctest: +SKIP
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | Predictor,
        pixel_range: tuple[float, float] | None = None,
    ) -> None:
        self._predictor = path if isinstance(path, Predictor) else Predictor(path, pixel_range)
        self.class_names = self._predictor.class_names
        self.pixel_range = self._predictor.preparation.pixel_range
        if self._predictor is not path:
            warn_of_an_assumed_range(self._predictor)

    def probabilities(self, picture: Picture) -> np.ndarray:
        """Returns one for each class. The picture is a file, or uint8 pixels of any size."""
        return as_probabilities(self._predictor, self.outputs(picture)[None])[0]

    def outputs(self, picture: Picture) -> np.ndarray:
        """Returns the model's own values, which need not be about classes."""
        return _scores(self._predictor, self._predictor.preparation.read(picture)[None])[0]


def warn_of_an_assumed_range(predictor: Predictor) -> None:
    if predictor.assumes_range:
        message = (
            f"'{predictor.name}' does not say how it takes pixels, so they are assumed to go in "
            f"{predictor.preparation.scaling()}. If that is wrong, pass `pixel_range`. "
            "`fsnet evaluate` finds it from labelled pictures."
        )
        warnings.warn(message, FSNetWarning, stacklevel=3)


def is_softmax(values: np.ndarray, may_be_int8: bool = False) -> bool:
    """Whether each sample of a batch has two or more shares, which add up to 1."""
    if values.ndim < 2 or values.shape[-1] < 2:
        return False
    tolerance = INT8_SUM_TOLERANCE if may_be_int8 else _SUM_TOLERANCE
    return bool((values >= 0).all() and np.allclose(values.sum(axis=-1), 1, atol=tolerance))


def class_probabilities(predictor: Predictor, inputs: np.ndarray) -> np.ndarray:
    """Returns (batch, classes), whether the model ends in logits, a softmax or a sigmoid."""
    return as_probabilities(predictor, _scores(predictor, inputs))


def _scores(predictor: Predictor, inputs: np.ndarray) -> np.ndarray:
    scores = predictor.run(inputs)
    if not isinstance(scores, np.ndarray) or scores.size != len(inputs) * scores.shape[-1]:
        raise ValueError(
            f"'{predictor.name}' is no classifier: its output is not a list of scores."
        )
    if not np.isfinite(scores).all():
        raise FloatingPointError(f"The outputs of '{predictor.name}' are NaN or infinite.")
    return scores.reshape(len(inputs), -1).astype(np.float64)


def are_probabilities(predictor: Predictor, scores: np.ndarray) -> bool:
    """Values outside 0..1 settle it, and spare the model the runs of `gives_probabilities`."""
    return bool(scores.min() >= 0 and scores.max() <= 1 and predictor.gives_probabilities)


def as_probabilities(predictor: Predictor, scores: np.ndarray) -> np.ndarray:
    is_binary = scores.shape[1] == 1
    if are_probabilities(predictor, scores):
        return np.hstack([1 - scores, scores]) if is_binary else scores
    if not is_binary and predictor.description and predictor.description.multi_label:
        return (1 + np.tanh(scores / 2)) / 2  # The sigmoid, without overflow.
    logits = np.hstack([np.zeros_like(scores), scores]) if is_binary else scores
    return softmax(logits)


def softmax(logits: np.ndarray) -> np.ndarray:
    weights = np.exp(logits - logits.max(-1, keepdims=True))
    return weights / weights.sum(-1, keepdims=True)
