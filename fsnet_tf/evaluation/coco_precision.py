"""Average precision by the rules of COCO, as `pycocotools` measures boxes of all sizes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fsnet_lite.detection.decoding import Detections

THRESHOLDS = np.linspace(0.5, 0.95, 10)
AT_50, AT_75 = 0, 5
_RECALLS = np.linspace(0, 1, 101)
_MOST_OF_A_CLASS = 100  # In one picture.
# Boxes are float32 fractions, so an overlap of exactly a half may come out just below it.
_ROUNDING = 1e-6


class Matches(NamedTuple):
    """Each detection's label and score, and a row of booleans with a column for each threshold."""

    labels: np.ndarray
    scores: np.ndarray
    is_hit: np.ndarray
    is_in_a_crowd: np.ndarray


def match(found: Detections, objects: Mapping[str, Any]) -> Matches:
    """Each detection of a picture, best first, takes the nearest object that is still free.

    A difficult object counts as a crowd, in which any number of detections may lie.
    """
    order = np.argsort(-found.scores, kind="stable")
    ranked = found.labels[order]
    order = order[np.tril(ranked[:, None] == ranked).sum(1) <= _MOST_OF_A_CLASS]
    is_crowd = np.asarray(objects["is_difficult"], bool)
    overlap = _overlaps(found.boxes[order], np.reshape(objects["bbox"], (-1, 4)), is_crowd)
    overlap[found.labels[order, None] != np.asarray(objects["label"], int)] = -1
    least = THRESHOLDS - _ROUNDING

    single = overlap[:, ~is_crowd][:, ::-1]  # Of equally near objects, COCO takes the last.
    is_hit = np.zeros((len(order), len(least)), bool)
    is_taken = np.zeros((len(least), single.shape[1]), bool)
    for i in np.flatnonzero(single.max(1, initial=-1) >= least[0]):
        free = np.where(is_taken, -1, single[i])
        is_hit[i] = free.max(1) >= least
        is_taken[is_hit[i], free.argmax(1)[is_hit[i]]] = True
    in_a_crowd = overlap[:, is_crowd].max(1, initial=-1)[:, None] >= least
    return Matches(found.labels[order], found.scores[order], is_hit, in_a_crowd & ~is_hit)


def precisions(pictures: Sequence[Matches], objects: Sequence[int]) -> np.ndarray:
    """Returns (class, threshold). `objects` counts each class's, and one with none gets NaN."""
    labels, scores, is_hit, is_in_a_crowd = map(np.concatenate, zip(*pictures, strict=True))
    order = np.argsort(-scores, kind="stable")
    table = np.full((len(objects), len(THRESHOLDS)), np.nan)
    for label in np.flatnonzero(objects).tolist():
        own = order[labels[order] == label]
        for column in range(len(THRESHOLDS)):
            found = np.cumsum(is_hit[own, column][~is_in_a_crowd[own, column]])
            precision = np.append(found / np.arange(1, len(found) + 1), 0)
            best_from_here = np.maximum.accumulate(precision[::-1])[::-1]
            reached = np.searchsorted(found / objects[label], _RECALLS)
            table[label, column] = best_from_here[reached].mean()
    return table


def _overlaps(found: np.ndarray, true: np.ndarray, is_crowd: np.ndarray) -> np.ndarray:
    """IoU, or for a crowd the share of the detection that lies in it."""

    def area(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return np.maximum(high - low, 0).prod(axis=-1)

    found, true = found.astype(np.float64), true.astype(np.float64)
    lows, highs = found[:, None, :2], found[:, None, 2:]
    shared = area(np.maximum(lows, true[:, :2]), np.minimum(highs, true[:, 2:]))
    whole = area(lows, highs) + np.where(is_crowd, 0, area(true[:, :2], true[:, 2:]) - shared)
    return np.divide(shared, whole, out=np.zeros_like(shared), where=whole > 0)
