"""Settles how a model is fed before it is calibrated, and has its file record that."""

import os
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import keras
import numpy as np

from fsnet_lite.pictures.preparation import Normalization
from fsnet_lite.support.description import Description
from fsnet_lite.support.progress import Progress, ignore_progress
from fsnet_tf.data import open_source, read_images
from fsnet_tf.data.arrays.npz import has_labels
from fsnet_tf.data.arrays.numpy_files import is_numpy_file
from fsnet_tf.data.preparation import Preparation
from fsnet_tf.evaluation.asking import Feeding, ask_the_data
from fsnet_tf.evaluation.class_matching import numbered_names
from fsnet_tf.networks.calibration import CALIBRATION_SAMPLES
from fsnet_tf.networks.described import description_of, with_description
from fsnet_tf.networks.opening import open_predictor


class Fed(NamedTuple):
    """`inputs` are for `model`, which may be a described one in place of the one given."""

    model: keras.Model
    inputs: np.ndarray
    assumed: list[str]
    doubts: list[str]


def feed(
    model: keras.Model,
    source: str | os.PathLike[str],
    pixel_range: tuple[float, float] | None,
    skip_damaged: bool,
    file: str | os.PathLike[str] | None = None,
    progress: Progress = ignore_progress,
) -> Fed:
    """It is `calibration_inputs`, and says what was assumed.

    A model that was loaded from a `file` gets a description of what was found out, if anything.
    """
    path, arrays = Path(source).expanduser(), None
    if is_numpy_file(path):
        is_labelled = zipfile.is_zipfile(path) and has_labels(path)
        if pixel_range and not is_labelled:
            raise ValueError(f"'{source}' has no labels, so it is taken as it is: no --range.")
        if not (is_labelled and (pixel_range or description_of(model))):
            arrays = read_images(source)
            if not (is_labelled and _are_pictures_for(model, arrays)):
                return Fed(model, arrays, [], [])
    opened = open_source(source, skip_damaged=skip_damaged)
    if skip_damaged:
        opened.warn_of_problems()
    pictures = opened.for_calibration()
    predictor: Any = open_predictor(model, pixel_range, file)
    feeding = ask_the_data(predictor, pictures, progress)
    preparation: Any = feeding.preparation
    is_new = preparation != predictor.preparation
    doubts = feeding.doubts + feeding.ties
    if not file and is_new:  # A caller that gets only the inputs has no other way to learn of it.
        doubts.append(" ".join(feeding.assumed))
    if file and (predictor.labels or feeding.class_names or is_new):
        names = predictor.class_names or feeding.class_names or numbered_names(feeding.outputs or 0)
        model, preparation = described_as_fed(model, names, feeding)
    if arrays is not None and not is_new:  # They may well be the inputs themselves.
        return Fed(model, arrays, feeding.assumed, [])
    return Fed(model, preparation.sample(pictures, CALIBRATION_SAMPLES), feeding.assumed, doubts)


def _are_pictures_for(model: keras.Model, arrays: np.ndarray) -> bool:
    """Floats are taken to be the inputs, and bytes may not be."""
    shapes = [tuple(tensor.shape[1:]) for tensor in getattr(model, "inputs", None) or ()]
    are_pictures = arrays.dtype == np.uint8 and arrays.ndim == 4 and arrays.shape[3] in (1, 3)
    return are_pictures and shapes == [arrays.shape[1:]]


def described_as_fed(
    model: keras.Model, names: tuple[str, ...], feeding: Feeding
) -> tuple[keras.Model, Preparation]:
    """A description has one range for all channels, so a layer does whatever else is needed."""
    found, before = feeding.preparation, []
    if found.normalization:
        before = [_as_a_layer(found.normalization)]
        feeding.assumed.append("The file does that arithmetic itself, and takes plain RGB bytes.")
    described = with_description(
        model, Description(names, found.pixel_range, found.resize), before=before
    )
    return described, Preparation(found.shape, found.pixel_range, found.resize)


def _as_a_layer(normalization: Normalization) -> keras.Layer:
    mean, deviation = (np.array(own, np.float32) for own in normalization[:2])
    picks = np.eye(3)[::-1] if normalization.is_bgr else np.eye(3)
    layer = keras.layers.Conv2D(3, 1, name="input_normalization", trainable=False)
    layer.build((None, None, None, 3))
    layer.set_weights([(picks / deviation)[None, None], -mean / deviation])
    return layer
