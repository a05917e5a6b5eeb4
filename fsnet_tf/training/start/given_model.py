"""A user's model, as the start of a run."""

import hashlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import keras
import numpy as np

from fsnet_lite.support.progress import Progress
from fsnet_tf.compression import compress
from fsnet_tf.data import Split
from fsnet_tf.evaluation.class_matching import check_task
from fsnet_tf.networks.calibration import FITTING_SAMPLES
from fsnet_tf.networks.loading import load_model
from fsnet_tf.networks.model_checks import require_finite_weights
from fsnet_tf.networks.predictor import Predictor
from fsnet_tf.networks.structure import copy_model
from fsnet_tf.training.start.network_choice import LARGEST_SMALL_SIDE, Choice
from fsnet_tf.training.start.new_classes import lacks_classes, with_classes_of
from fsnet_tf.training.tasks.base import Task


def is_name(model: str | os.PathLike[str] | keras.Model) -> bool:
    """Whether it names a new network, and is no model or file."""
    return isinstance(model, str) and not Path(model).suffix and not Path(model).is_file()


def open_given(
    model: str | os.PathLike[str] | keras.Model,
    options: Mapping[str, Any],
    pixel_range: tuple[float, float] | None,
) -> Predictor | None:
    """Returns a copy to train, or None if `model` is only a name."""
    if is_name(model):
        if pixel_range:
            raise ValueError("A new network takes pixels from 0 to 255, and no other range.")
        return None
    sizes = [key for key in ("ratio", "budget") if options.get(key) is not None]
    if options and (len(sizes) != 1 or options.keys() - {*sizes, "layout", "kinds"}):
        raise ValueError(
            "A given model keeps its layers, unless a ratio or a budget has it compressed. "
            f"Received: {', '.join(f'{key}={value}' for key, value in options.items())}"
        )
    if isinstance(model, str | os.PathLike):
        network, name = load_model(model), os.fspath(model)
        require_finite_weights(network)
        return Predictor(network, pixel_range, name)
    require_finite_weights(model)
    return Predictor(copy_model(model), pixel_range)


def choose_for_given(
    given: Predictor, options: Mapping[str, Any], split: Split, say: Callable[[str], None]
) -> tuple[Predictor, Choice]:
    """Returns the model to tune, which has a new last layer if the data has new classes."""
    check_task(given, split)
    name, recipe = _fingerprint(given), None
    if lacks_classes(given, split):
        given = with_classes_of(given, split, say)
        is_large = min(side or np.inf for side in given.preparation.shape[:2]) > LARGEST_SMALL_SIDE
        recipe = "photo-tune" if is_large and not split.has_boxes else None
    return given, Choice(name, options, recipe)


def _fingerprint(given: Predictor) -> str:
    """Tells a given model from another, wherever its file is."""
    digest = hashlib.sha256(repr(given.preparation).encode())
    for weight in given.model.get_weights():
        digest.update(weight.tobytes())
    return f"weights {digest.hexdigest()[:16]}"


def task_of_given(
    make: Callable[..., Task],
    given: Predictor,
    options: Mapping[str, Any],
    split: Split,
    progress: Progress,
) -> Task:
    task = make(given, options)
    if options:  # Only now, since the class names that the task adds count towards a budget.
        samples = task.preparation.sample(split, FITTING_SAMPLES)
        task.model = compress(task.model, sample_data=samples, progress=progress, **options)
    return task
