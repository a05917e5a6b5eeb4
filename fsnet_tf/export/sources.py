"""Finds a model's calibration inputs in any source of data."""

import os
import warnings

import keras
import numpy as np

from fsnet_lite.support.errors import FSNetWarning
from fsnet_tf.export.feeding import feed


def calibration_inputs(
    model: keras.Model,
    source: str | os.PathLike[str],
    pixel_range: tuple[float, float] | None = None,
    *,
    skip_damaged: bool = False,
) -> np.ndarray:
    """Returns training pictures, prepared for the model, or a NumPy file's values as they are.

    A labelled `.npz` file counts as pictures if the model, or `pixel_range`, says how to
    prepare them. A model that does not say is tried in the usual ways on the labelled pictures.
    You get a warning if that gives another way than 0 to 255 and "stretch", or no clear answer.

    Args:
        model: the model that will be exported.
        source: as `data.load` takes it, or a `.npy` or `.npz` file of inputs.
        pixel_range: the input values for black and white, for a model that does not say.
        skip_damaged: leave out the pictures that can't be read, with a warning.

    Raises:
        ValueError: if the source can't be read, or has pictures and the model takes none.

    >>> export_tflite(model, "model.tflite", calibration_inputs(model, "flowers"))  # doctest: +SKIP
    """
    fed = feed(model, source, pixel_range, skip_damaged)
    for doubt in fed.doubts:
        warnings.warn(doubt, FSNetWarning, stacklevel=2)
    return fed.inputs
