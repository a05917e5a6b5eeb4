"""A user's model, as the start of a run."""

import hashlib
import os
from collections.abc import Callable, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

import keras
import numpy as np

from fsnet_lite.support.progress import Progress
from fsnet_tf.data import Split
from fsnet_tf.evaluation.asking import ask_the_data
from fsnet_tf.evaluation.class_matching import match_classes
from fsnet_tf.export.feeding import described_as_fed
from fsnet_tf.networks.loading import load_model
from fsnet_tf.networks.model_checks import require_finite_weights
from fsnet_tf.networks.opening import open_predictor
from fsnet_tf.networks.predictor import Predictor
from fsnet_tf.networks.structure import copy_model
from fsnet_tf.training.finishing.folder import TrainingFolder
from fsnet_tf.training.start.records import Earlier


def is_name(model: str | os.PathLike[str] | keras.Model) -> bool:
    """Whether it names a new network, and is no model or file."""
    return isinstance(model, str) and not Path(model).suffix and not Path(model).is_file()


def open_given(
    model: str | os.PathLike[str] | keras.Model,
    options: Mapping[str, Any],
    pixel_range: tuple[float, float] | None,
) -> Predictor:
    """Returns a copy to train. `options` are the arguments that shape a network."""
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


def as_the_run_began(
    given: Predictor, folder: TrainingFolder, pixel_range: tuple[float, float] | None
) -> Predictor:
    """A run that began from its own folder's model may have replaced that before it stopped."""
    if not folder.replaced.exists():
        return given
    pairs = zip_longest(given.model.get_weights(), load_model(folder.model).get_weights())
    if not all(np.array_equal(*pair) for pair in pairs):
        return given
    return Predictor(load_model(folder.replaced), pixel_range, given.name)


def as_the_data_shows(
    given: Predictor,
    file: str | os.PathLike[str] | None,
    pixel_range: tuple[float, float] | None,
    split: Split,
    earlier: Earlier,
    progress: Progress,
    say: Callable[[str], None],
) -> Predictor:
    """Describes a model that does not say how it takes pixels, or what its classes are."""
    if given.description or given.detector or split.has_boxes:
        return given
    asked = open_predictor(given.model, pixel_range, file)
    feeding = ask_the_data(asked, split, progress, tries_ways=False)
    fed = given
    if feeding.outputs:
        names, outputs = match_classes(asked, feeding.outputs, split, warns=False)
        spelled = dict(zip(outputs.tolist(), split.class_names, strict=True))
        names = tuple(spelled.get(output, name) for output, name in enumerate(names))
        if asked.labels or feeding.preparation != asked.preparation:
            fed = Predictor(described_as_fed(given.model, names, feeding)[0], name=given.name)
    if earlier.network == fingerprint(given) != fingerprint(fed):  # A release asked nothing.
        return given
    for sentence in dict.fromkeys(feeding.assumed + feeding.doubts):
        say(sentence)
    return fed


def fingerprint(given: Predictor) -> str:
    """Tells a given model from another, wherever its file is."""
    digest = hashlib.sha256(repr(given.preparation).encode())
    for weight in given.model.get_weights():
        digest.update(weight.tobytes())
    return f"weights {digest.hexdigest()[:16]}"
