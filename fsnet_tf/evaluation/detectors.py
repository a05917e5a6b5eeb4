"""What a detector finds in a split, and its figures."""

import itertools
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from fsnet_lite.detection.decoding import Detections
from fsnet_lite.detection.detector import Detector
from fsnet_lite.predictor import Predictor
from fsnet_lite.support.progress import Progress
from fsnet_tf.data import Split
from fsnet_tf.evaluation.average_precision import MeanAveragePrecision
from fsnet_tf.evaluation.class_matching import match_classes
from fsnet_tf.evaluation.inputs import pictures_with_objects

_BATCH = 8


@dataclass(frozen=True, eq=False)
class Sighting:
    """One picture's arguments of `MeanAveragePrecision.add`. All labels are the model's."""

    found: Detections
    objects: dict[str, np.ndarray]
    size: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Sightings:
    """What a detector finds in each picture of a split, in its order.

    Attributes:
        metric: has counted all the `pictures`.
    """

    class_names: tuple[str, ...]
    pictures: list[Sighting]
    metric: MeanAveragePrecision

    def figures(self) -> dict[str, Any]:
        scores = self.metric.result()
        return asdict(scores) | {"classes": [asdict(row) for row in scores.classes]}


def sightings_on(predictor: Predictor, split: Split, progress: Progress) -> Sightings:
    detector = Detector(predictor)
    names, outputs_of_labels = match_classes(predictor, len(detector.class_names), split)
    metric, pictures = MeanAveragePrecision(names), []
    examples = pictures_with_objects(predictor, split, progress)
    while batch := list(itertools.islice(examples, _BATCH)):
        inputs, sizes, truths = zip(*batch, strict=True)
        for found, size, truth in zip(detector.run(np.stack(inputs)), sizes, truths, strict=True):
            objects = truth | {"label": np.take(outputs_of_labels, truth["label"])}
            metric.add(found, objects, size)
            pictures.append(Sighting(found, objects, tuple(map(int, size[:2]))))
    return Sightings(names, pictures, metric)


def evaluate_detector(predictor: Predictor, split: Split, progress: Progress) -> dict[str, Any]:
    return scored(sightings_on(predictor, split, progress), split)


def scored(sightings: Sightings, split: Split) -> dict[str, Any]:
    """Returns the figures, or names the split that has none."""
    try:
        return sightings.figures()
    except ValueError as error:
        raise ValueError(f"Can't score '{split.name}' of '{split.source}': {error}") from None
