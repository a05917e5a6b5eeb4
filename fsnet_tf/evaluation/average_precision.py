"""Mean average precision, by the rules of Pascal VOC, with COCO's measures beside it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fsnet_lite.detection.decoding import Detections
from fsnet_tf.evaluation import coco_precision
from fsnet_tf.support.uncertainty import Interval, bootstrap_intervals, wilson_interval

_MISS, _HIT, _IGNORED = range(3)


@dataclass(frozen=True)
class ClassPrecision:
    """`ap` takes every point of the curve, as VOC has since 2010; `ap_11_point` is 2007's.

    `ap50_95` is COCO's. All are None for a class with no objects.
    `objects` leaves out the difficult ones.
    """

    name: str
    objects: int
    ap: float | None
    ap_11_point: float | None
    ap50_95: float | None = None


@dataclass(frozen=True)
class DetectionScores:
    """A detector's mean average precision (mAP), over the classes that have objects.

    Attributes:
        map: from 0 to 1, over every point of the precision curve, as VOC has measured since 2010.
        map_11_point: the same over 11 points of the curve, as in VOC 2007.
        classes: a row for each class, with its `name`, its number of `objects`, and its `ap`,
            `ap_11_point` and `ap50_95`. The last three are None if it has no objects.
        ap50_95: COCO's main measure, the mean over the IoU thresholds 0.5, 0.55 and on to 0.95.
        ap50: COCO's at an IoU of 0.5. It differs a little from `map`, since their rules do.
        ap75: COCO's at an IoU of 0.75.
    """

    map: float
    map_11_point: float
    classes: tuple[ClassPrecision, ...]
    ap50_95: float | None = None
    ap50: float | None = None
    ap75: float | None = None


class MeanAveragePrecision:
    """Measures a detector as Pascal VOC and COCO do. Call `add` for each picture, then `result`.

    For VOC, a detection is a hit if it is the best-scoring one on an object of its class, and
    overlaps it by at least `iou_threshold`. One on an object that is marked difficult is ignored.
    COCO's measures have their own thresholds, and take a difficult object for a crowd.

    Args:
        class_names: what the labels index, without the background.
        iou_threshold: the least intersection over union of a hit, for VOC's measures.

    >>> box = [0.1, 0.1, 0.5, 0.5]
    >>> found = Detections(np.array([box]), np.array([0]), np.array([0.9]))
    >>> metric = MeanAveragePrecision(["cell"])
    >>> metric.add(found, {"bbox": [box], "label": [0], "is_difficult": [False]}, (100, 100))
    >>> metric.result().map
    1.0
    """

    def __init__(self, class_names: Sequence[str], iou_threshold: float = 0.5) -> None:
        self._class_names = tuple(class_names)
        self._iou_threshold = iou_threshold
        self._objects: list[np.ndarray] = []  # Each picture's count for each class.
        self._pictures: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._of_coco: list[coco_precision.Matches] = []

    def add(self, found: Detections, objects: Mapping[str, Any], size: Sequence[int]) -> None:
        """Counts one picture.

        Args:
            found: what the detector found in it.
            objects: what it really holds: the "objects" of an example from `data.load`.
            size: its (height, width) in pixels, before any resizing.
        """
        labels = np.asarray(objects["label"], int)
        difficult = np.asarray(objects["is_difficult"], bool)
        self._objects.append(np.bincount(labels[~difficult], minlength=len(self._class_names)))
        scale = np.tile(np.asarray(size[:2], np.float64), 2)
        overlap = _pixel_overlaps(found.boxes * scale, np.reshape(objects["bbox"], (-1, 4)) * scale)
        overlap[found.labels[:, None] != labels] = -1

        outcomes, taken = np.full(len(found), _MISS), set()
        for i in np.argsort(-found.scores, kind="stable"):
            if overlap[i].max(initial=-1) < self._iou_threshold:
                continue
            nearest = overlap[i].argmax()
            if difficult[nearest]:
                outcomes[i] = _IGNORED
            elif nearest not in taken:
                outcomes[i] = _HIT
                taken.add(nearest)
        self._pictures.append((found.labels, found.scores, outcomes))
        self._of_coco.append(coco_precision.match(found, objects))

    def result(self) -> DetectionScores:
        """Returns the scores of all pictures so far.

        Raises:
            ValueError: if they have no objects, or only difficult ones.
        """
        objects = self._object_counts().sum(0).tolist()
        coco = coco_precision.precisions(self._of_coco, objects)
        classes = tuple(
            replace(
                _class_precision(name, hits, count), ap50_95=float(own.mean()) if count else None
            )
            for name, (hits, _), count, own in zip(
                self._class_names, self._ranked(), objects, coco, strict=True
            )
        )
        means = np.array([(row.ap, row.ap_11_point) for row in classes if row.objects]).mean(0)
        by_threshold = np.nanmean(coco, axis=0)
        return DetectionScores(
            float(means[0]),
            float(means[1]),
            classes,
            ap50_95=float(by_threshold.mean()),
            ap50=float(by_threshold[coco_precision.AT_50]),
            ap75=float(by_threshold[coco_precision.AT_75]),
        )

    def intervals(self) -> list[Interval | None]:
        """Returns the 95% confidence interval of `map`, and then that of each class's `ap`.

        They come of drawing the pictures again at random. A class with no objects gets None.
        """
        objects, ranked = self._object_counts(), self._ranked()

        def figures_of(times: np.ndarray) -> np.ndarray:
            precisions = np.array(
                [
                    _class_precision("", hits.repeat(times[pictures]), count).ap
                    for (hits, pictures), count in zip(ranked, times @ objects, strict=True)
                ],
                float,
            )
            known = precisions[~np.isnan(precisions)]
            return np.append(known.mean() if known.size else np.nan, precisions)

        # Where every draw agrees, as with one picture, the figure is least sure and not most.
        pictures = np.count_nonzero(np.column_stack([objects.sum(1), objects]), axis=0).tolist()
        return [
            wilson_interval(drawn.low, count) if drawn and math.isclose(*drawn) else drawn
            for drawn, count in zip(
                bootstrap_intervals(figures_of, len(objects)), pictures, strict=True
            )
        ]

    def curves(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Returns each class's (recall, precision) after each of its detections, best first.

        Both are empty for a class with no objects.
        """
        objects = self._object_counts().sum(0)
        return [
            (np.cumsum(hits) / count, _precision(hits)) if count else (np.zeros(0), np.zeros(0))
            for (hits, _), count in zip(self._ranked(), objects, strict=True)
        ]

    def mistakes(self, threshold: float) -> list[tuple[int, int]]:
        """Returns each picture's number of missed objects, and of false detections.

        Args:
            threshold: the least score of a detection that counts.
        """
        counted = (outcomes[scores >= threshold] for _, scores, outcomes in self._pictures)
        return [
            (int(objects.sum() - (outcomes == _HIT).sum()), int((outcomes == _MISS).sum()))
            for objects, outcomes in zip(self._objects, counted, strict=True)
        ]

    def _object_counts(self) -> np.ndarray:
        if not (counts := np.array(self._objects)).any():
            raise ValueError("mAP needs objects, but the pictures have none that is not difficult.")
        return counts

    def _ranked(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each class, by falling score: whether a detection is a hit, and its picture."""
        labels, scores, outcomes = map(np.concatenate, zip(*self._pictures, strict=True))
        counts = [len(found) for found, _, _ in self._pictures]
        pictures = np.arange(len(counts)).repeat(counts)
        order = np.argsort(-scores, kind="stable")
        order = order[outcomes[order] != _IGNORED]
        orders = (order[labels[order] == label] for label in range(len(self._class_names)))
        return [(outcomes[own] == _HIT, pictures[own]) for own in orders]


def _precision(hits: np.ndarray) -> np.ndarray:
    return np.cumsum(hits) / np.arange(1, len(hits) + 1)


def _pixel_overlaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """VOC counts both end pixels, so a box from 3 to 5 is 3 wide."""

    def area(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return np.maximum(high - low + 1, 0).prod(axis=-1)

    lows, highs = first[:, None, :2], first[:, None, 2:]
    shared = area(np.maximum(lows, second[:, :2]), np.minimum(highs, second[:, 2:]))
    return shared / (area(lows, highs) + area(second[:, :2], second[:, 2:]) - shared)


def _class_precision(name: str, hits: np.ndarray, objects: int) -> ClassPrecision:
    """`hits` is ordered by falling score."""
    if not objects:
        return ClassPrecision(name, 0, None, None)
    found = np.cumsum(hits)
    best_from_here = np.maximum.accumulate(_precision(hits)[::-1])[::-1]
    # In integers, since a recall of 3/10 is less than 3 * 0.1.
    tenths = np.searchsorted(10 * found, np.arange(11) * objects)
    return ClassPrecision(
        name,
        objects,
        float(best_from_here[hits].sum() / objects),
        float(np.append(best_from_here, 0)[tenths].mean()),
    )
