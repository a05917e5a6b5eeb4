"""Describes a file by the class names that export is given, or that its data set has."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import keras
import tensorflow as tf

from fsnet_lite.support.description import Description
from fsnet_tf.data.splits import quoted
from fsnet_tf.export.conversion.stock_converter import call_flat
from fsnet_tf.export.targets.pictures import pixels_of
from fsnet_tf.networks.calibration import Calibration
from fsnet_tf.networks.described import description_of
from fsnet_tf.networks.detector_outputs import class_count, is_detector


class Named(NamedTuple):
    description: Description | None
    notes: tuple[str, ...] = ()


def describe_file(
    model: keras.Model, class_names: Sequence[str] | None, data: Any, calibration: Calibration
) -> Named:
    """The names that are given win over the model's, and those over the data set's."""
    own = description_of(model)
    of_the_data = getattr(data, "class_names", None) if isinstance(data, tf.data.Dataset) else None
    if class_names is None and (own or not of_the_data):
        return Named(own)
    names: Any = of_the_data if class_names is None else class_names
    task = "detection" if is_detector(model) else "classification"
    new, counts = Description(names, task=task), _class_counts(model, calibration)
    if len(new.class_names) not in counts:
        words = f"{len(new.class_names)} class names, but '{model.name}' has " + (
            f"{counts[0]} outputs." if counts else "no one list of scores."
        )
        if class_names is not None:
            raise ValueError(f"`class_names` has {words}")
        return Named(None, (f"The file has no class names: the data set has {words}",))
    if own:
        return Named(replace(own, class_names=new.class_names))
    notes = []
    if class_names is None:
        notes.append(f"The classes are the data set's: {quoted(new.class_names)}.")
    if pixels := pixels_of(calibration, None):
        # Keras's loader, which gave the data set its names, does not smooth.
        resize = "bilinear" if of_the_data and task == "classification" else "stretch"
        new = replace(new, pixel_range=pixels.range, resize=resize)
        notes.append(
            "Pixels are taken to go in from {:.3g} to {:.3g}, ".format(*pixels.range)
            + f'and pictures to be resized by "{resize}". `fs.describe` states other ways.'
        )
    return Named(new, tuple(notes))


def _class_counts(model: keras.Model, calibration: Calibration) -> tuple[int, ...]:
    """Those that fit the model. One output may stand for two classes."""
    if is_detector(model):
        return (class_count(model),)
    inputs = map(tf.constant, next(calibration.batches(calibration.batch_size(1))))
    output, *others = keras.tree.flatten(call_flat(model, calibration.specs, inputs))
    if others or output.shape.rank < 2:
        return ()
    return (1, 2) if output.shape[-1] == 1 else (output.shape[-1],)
