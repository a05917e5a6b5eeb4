"""`evaluate`: a model's figures on a split."""

import os
import warnings
from typing import TYPE_CHECKING, Any

from fsnet_lite.runtime.model import LiteModel
from fsnet_lite.support.errors import FSNetWarning
from fsnet_lite.support.progress import Progress, ignore_progress
from fsnet_tf.data import Source, Split
from fsnet_tf.data.sources import read_source
from fsnet_tf.data.splits import split_named
from fsnet_tf.evaluation.asking import ask_the_data
from fsnet_tf.evaluation.class_matching import check_task
from fsnet_tf.evaluation.classifiers import evaluate_classifier
from fsnet_tf.evaluation.detectors import scored, sightings_on
from fsnet_tf.networks.opening import open_predictor
from fsnet_tf.support.uncertainty import wilson_interval

if TYPE_CHECKING:
    import keras


def evaluate(
    model: "str | os.PathLike[str] | keras.Model",
    data: str | os.PathLike[str],
    split: str | None = None,
    *,
    pixel_range: tuple[float, float] | None = None,
    skip_damaged: bool = False,
    progress: Progress = ignore_progress,
) -> dict[str, Any]:
    """Returns "accuracy" or a detector's "map", in 0..1, with other figures and the "classes".

    "interval" has the ends of that figure's 95% confidence interval. "map" is Pascal VOC's, at an
    IoU of 0.5, and "ap50_95", "ap50" and "ap75" are COCO's.

    A model that does not say how it takes pictures is tried in the usual ways, on training
    pictures if there are any. "assumed" then has a sentence for each thing that was not stated.

    Args:
        model: a Keras model, or a `.keras` or `.tflite` file.
        data: a source, as `data.load` takes it.
        split: by default "test", or else "validation". If the source has no "validation", that
            name stands for the pictures that `train` holds out.
        pixel_range: the input values for black and white, for a model that does not say.
        skip_damaged, progress: as in `train`.

    Raises:
        ValueError: if the split is missing, or the model's classes or task are not the data's.

    >>> evaluate("model.tflite", "pictures", "test")["accuracy"]  # doctest: +SKIP
    """
    predictor = open_predictor(model, pixel_range)
    for_streams = not isinstance(predictor.model, LiteModel)
    source = read_source(data, skip_damaged, progress, for_streams)
    chosen = _choose(source, split)
    source.warn_of_problems()
    check_task(predictor, chosen)
    asked, is_scored = _to_ask(source, chosen) if not predictor.description else (chosen, True)
    feeding = ask_the_data(predictor, asked, progress, is_scored)
    predictor.preparation = feeding.preparation
    if chosen.has_boxes:
        sightings = sightings_on(predictor, chosen, progress)
        metric, figures = "map", scored(sightings, chosen)
        interval = sightings.metric.intervals()[0]
    else:
        metric, figures = "accuracy", evaluate_classifier(predictor, chosen, progress)
        interval = wilson_interval(figures[metric], len(chosen))
    feeding.warn()
    facts = {"split": chosen.name, "pictures": len(chosen), "metric": metric}
    assumed = {"assumed": feeding.assumed} if feeding.assumed else {}
    return facts | figures | {"interval": interval and list(interval)} | assumed


def _to_ask(source: Source, scored: Split) -> tuple[Split, bool]:
    """Returns the pictures to try a model on, and whether they are those that are scored."""
    if "train" not in source.splits:
        others = (split for split in source.splits.values() if split is not scored and len(split))
        other = next(others, scored)
        return other, other is scored
    if scored.name == "validation" and not source.has("validation") and not source.stands_for:
        return source.for_training()[0], False
    return source.splits["train"], bool(source.stands_for) or scored.name in ("train", "trainval")


def _choose(source: Source, name: str | None) -> Split:
    wanted = name and (name if source.has(name) else split_named(name) or name)
    if source.stands_for and wanted in (None, source.stands_for):
        return source.split(source.stands_for)  # One split of a data set, given alone.
    if wanted == "validation" and not source.has(wanted):
        return source.for_training()[1]
    if wanted := wanted or next(filter(source.has, ("test", "validation")), None):
        return source.split(wanted)
    warnings.warn(
        f"'{source.name}' has no test split, so all its pictures count. If the model was trained "
        "on it, ask for the split 'validation', which training held out.",
        FSNetWarning,
        stacklevel=3,
    )
    return next(iter(source.splits.values()))
