"""What one pass over the validation pictures shows of a model, with the uncertainty of it."""

from dataclasses import dataclass

from fsnet_lite.support.progress import Progress
from fsnet_tf.data import Split
from fsnet_tf.data.splits import quoted
from fsnet_tf.evaluation.classifiers import Answers, answers_on
from fsnet_tf.evaluation.detectors import Sightings, sightings_on
from fsnet_tf.networks.predictor import Predictor
from fsnet_tf.support.uncertainty import Interval, wilson_interval

# A class is rare below both: so many pictures, and this share of the largest class's.
_FEW_PICTURES, _SMALL_SHARE = 10, 0.25


@dataclass(frozen=True)
class ClassFigure:
    """`count` is of its pictures or its objects. With none, it has no figure."""

    name: str
    count: int
    figure: float | None
    interval: Interval | None


@dataclass(frozen=True)
class Findings:
    """`figure` is the `metric`, and `details` has what the model made of each picture."""

    split: Split
    metric: str
    figure: float
    interval: Interval
    classes: list[ClassFigure]
    details: Answers | Sightings

    def words_for_rare_classes(self) -> str | None:
        """An accuracy hides them, whereas mAP counts each class alike."""
        limit = min(_FEW_PICTURES, int(_SMALL_SHARE * max(row.count for row in self.classes)))
        rare = [row.name for row in self.classes if row.count < limit]
        if self.metric != "accuracy" or not rare:
            return None
        return (
            f"The accuracy says little about {quoted(rare)}, with under {_FEW_PICTURES} validation "
            "pictures each. A rare class is often far less accurate than the rest."
        )


def findings_of(predictor: Predictor, split: Split, progress: Progress) -> Findings:
    if split.has_boxes:
        return of_detector(sightings_on(predictor, split, progress), split)
    return of_classifier(answers_on(predictor, split, progress), split)


def of_classifier(answers: Answers, split: Split) -> Findings:
    figures, classes = answers.figures(), []
    for row in figures["classes"]:
        share, count = row["accuracy"], row["pictures"]
        interval = wilson_interval(share, count) if count else None
        classes.append(ClassFigure(row["name"], count, share, interval))
    overall = wilson_interval(figures["accuracy"], len(split))
    return Findings(split, "accuracy", figures["accuracy"], overall, classes, answers)


def of_detector(sightings: Sightings, split: Split) -> Findings:
    scores, (overall, *intervals) = sightings.metric.result(), sightings.metric.intervals()
    assert overall  # `result` has refused pictures with no objects.
    classes = [
        ClassFigure(row.name, row.objects, row.ap, interval)
        for row, interval in zip(scores.classes, intervals, strict=True)
    ]
    return Findings(split, "map", scores.map, overall, classes, sightings)
