"""A classifier's answers on a split, and its figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsnet_lite.classifier import class_probabilities
from fsnet_lite.predictor import Predictor
from fsnet_lite.support.progress import Progress
from fsnet_tf.data import Split
from fsnet_tf.evaluation.class_matching import match_classes
from fsnet_tf.evaluation.inputs import labelled_batches

_BATCH_PIXELS = 1 << 17
_LEAST_PROBABILITY = 1e-12


@dataclass(frozen=True, eq=False)
class Answers:
    """What a classifier says of some pictures, in the order of their split.

    Attributes:
        class_names: the model's, which `truth` and the columns of `probabilities` index.
        truth: each picture's class.
        probabilities: (pictures, classes).
    """

    class_names: tuple[str, ...]
    truth: np.ndarray
    probabilities: np.ndarray

    def figures(self) -> dict[str, Any]:
        return _figures(self.class_names, *_judge(self))


def answers_on(predictor: Predictor, split: Split, progress: Progress) -> Answers:
    batches = list(_answer_batches(predictor, split, progress))
    return Answers(
        batches[0].class_names,
        np.concatenate([batch.truth for batch in batches]),
        np.concatenate([batch.probabilities for batch in batches]),
    )


def evaluate_classifier(predictor: Predictor, split: Split, progress: Progress) -> dict[str, Any]:
    """Returns `Answers.figures`, without holding every class's probability for every picture."""
    names: tuple[str, ...] = ()
    rows = []
    for batch in _answer_batches(predictor, split, progress):
        names = batch.class_names
        rows.append(_judge(batch))
    return _figures(names, *map(np.concatenate, zip(*rows, strict=True)))


def _answer_batches(predictor: Predictor, split: Split, progress: Progress) -> Iterator[Answers]:
    height, width, _ = predictor.preparation.shape
    size = max(1, min(128, _BATCH_PIXELS // (height * width))) if height and width else 1
    names: tuple[str, ...] = ()
    outputs_of_labels = None
    for inputs, labels in labelled_batches(predictor, split, size, progress):
        if labels.min() < 0:
            raise ValueError(f"The split '{split.name}' of '{split.source}' has no labels.")
        probabilities = class_probabilities(predictor, inputs)
        if outputs_of_labels is None:
            names, outputs_of_labels = match_classes(predictor, probabilities.shape[1], split)
        yield Answers(names, outputs_of_labels[labels], probabilities)


def _judge(answers: Answers) -> tuple[np.ndarray, ...]:
    """Returns the true class, its place and its probability. Ties fall as `argmax` has them."""
    truth, probabilities = answers.truth, answers.probabilities
    order = np.argsort(-probabilities, 1, kind="stable")
    return truth, (order == truth[:, None]).argmax(1), probabilities[np.arange(len(truth)), truth]


def _figures(
    names: tuple[str, ...], truth: np.ndarray, places: np.ndarray, probabilities: np.ndarray
) -> dict[str, Any]:
    counts = np.bincount(truth, minlength=len(names)).tolist()
    right = np.bincount(truth[places == 0], minlength=len(names)).tolist()
    return {
        "accuracy": float(np.mean(places == 0)),
        **({"top5_accuracy": float(np.mean(places < 5))} if len(names) > 5 else {}),
        "loss": float(-np.log(np.maximum(probabilities, _LEAST_PROBABILITY)).mean()),
        "classes": [
            {"name": name, "pictures": count, "accuracy": hits / count if count else None}
            for name, count, hits in zip(names, counts, right, strict=True)
        ],
    }
