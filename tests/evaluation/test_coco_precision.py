import numpy as np
import pytest
from pycocotools.coco import COCO
from pycocotools.cocoeval import COCOeval

from fsnet_tf.detection import Detections, MeanAveragePrecision

HEIGHT, WIDTH = 70, 90
SCALE = np.float32([HEIGHT, WIDTH, HEIGHT, WIDTH])


def ours(pictures):
    """Each has its true and its found boxes, as (corners in pixels, label, crowd or score)."""
    metric = MeanAveragePrecision("abcd")
    for true, found in pictures:
        boxes, labels, crowds = columns(true)
        objects = {"bbox": boxes, "label": labels, "is_difficult": crowds}
        metric.add(Detections(*columns(found)), objects, (HEIGHT, WIDTH))
    return metric.result()


def columns(rows):
    boxes, labels, others = ([row[i] for row in rows] for i in range(3))
    return np.float32(boxes).reshape(-1, 4) / SCALE, np.array(labels, int), np.array(others)


def theirs(pictures):
    def coco(side, key):
        records = [
            {"image_id": i, "category_id": label, "iscrowd": 0, key: value}
            | {"bbox": [left, top, right - left, bottom - top], "area": 1}
            for i, picture in enumerate(pictures)
            for (top, left, bottom, right), label, value in picture[side]
        ]
        made = COCO()
        made.dataset = {
            "images": [{"id": i} for i in range(len(pictures))],
            "categories": [{"id": i} for i in range(4)],
            "annotations": [record | {"id": i} for i, record in enumerate(records, start=1)],
        }
        made.createIndex()
        return made

    evaluation = COCOeval(coco(0, "iscrowd"), coco(1, "score"), "bbox")
    evaluation.evaluate()
    evaluation.accumulate()
    evaluation.summarize()
    return evaluation.stats[:3], evaluation.eval["precision"][..., 0, -1].mean((0, 1))


def random_picture(random, count, strays):
    """Whole pixels and rounded scores make ties, and overlaps right on a threshold."""

    def box(most):
        start = random.integers(0, 30, 2)
        return np.append(start, start + random.integers(6, most, 2))

    crowds = (random.random(count) < 0.2).tolist()
    true = [(box(40 if crowd else 20), int(random.integers(3)), crowd) for crowd in crowds]
    near = [(b + random.integers(-2, 3, 4), label) for b, label, _ in true * 2]
    found = [(*one, round(random.uniform(0.3, 1), 1)) for one in near]
    found += [(box(12), 3 * (i % 9 == 0), round(random.uniform(0, 0.6), 1)) for i in range(strays)]
    return true, found


@pytest.mark.parametrize("seed", range(5))
def test_it_equals_pycocotools(seed):
    random = np.random.default_rng(seed)
    sizes = [(0, 0), (0, 3), (9, 400), *((count, 6) for count in random.integers(1, 12, 20))]
    pictures = [random_picture(random, *size) for size in sizes]
    scores, (overall, by_class) = ours(pictures), theirs(pictures)
    assert 0.02 < scores.ap75 < scores.ap50_95 < scores.ap50 < 0.95
    assert (scores.ap50_95, scores.ap50, scores.ap75) == pytest.approx(overall, abs=1e-9)
    assert [row.ap50_95 for row in scores.classes] == pytest.approx([*by_class[:3], None])


def test_detections_inside_a_crowd_are_ignored_by_coco_alone():
    person, crowd = (0, 0, 10, 10), (20, 20, 70, 90)
    found = [((25, 25, 35, 35), 0, 0.9), ((40, 40, 50, 50), 0, 0.8), (person, 0, 0.7)]
    scores = ours([([(person, 0, False), (crowd, 0, True)], found)])
    assert (scores.ap50_95, scores.map) == pytest.approx((1, 1 / 3))


def test_only_voc_counts_an_extra_pixel():
    scores = ours([([((0, 0, 8, 8), 0, False)], [((0, 3, 8, 11), 0, 1)])])  # 5/11, or 6/12.
    assert (scores.ap50, scores.map) == (0, 1)
