"""A model behind one interface for pictures. `fsnet_tf` extends it to Keras models."""

import functools
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fsnet_lite.grids import Grid, grids_from_config
from fsnet_lite.pictures.preparation import Normalization, Preparation
from fsnet_lite.runtime import standard_metadata
from fsnet_lite.runtime.ending import Ending, ending_of
from fsnet_lite.runtime.model import LiteModel
from fsnet_lite.support.description import BYTE_RANGE, USUAL_RANGES, Description, check_pixel_range
from fsnet_lite.support.errors import FSNetWarning
from fsnet_lite.support.labels import Labels, fitting_labels, labels_beside

# Calibration images need not reach black and white, so their range may fall this much short.
_RANGE_TOLERANCE = 0.2
# An int8 softmax rounds each probability to 1/256, and many small ones to nothing.
INT8_SUM_TOLERANCE = 0.1
_PROBE_SIDE = 224


class DetectorLayout(NamedTuple):
    """`classes` leaves out the background. A file that decodes its own boxes has no `grids`."""

    classes: int
    grids: tuple[Grid, ...]


class Predictor:
    """Opens a `.tflite` file. `pixel_range` is as in `preparation_for`.

    Attributes:
        name: for messages.
        model: the `LiteModel`, or in a subclass the Keras model.
        description: what the model says of itself, if anything.
        preparation: turns a picture into an input.
        run: turns a batch of inputs into the model's outputs, as arrays.
        detector: what its outputs hold, if it is one of our detectors.
        labels: the names that came with a model that has no description.
        assumes_range: whether nothing states the values that it takes for black and white.
        ending: what its last layer tells of its outputs.
    """

    labels: Labels | None = None
    assumes_range = False
    ending: Ending = None

    def __init__(
        self,
        model: str | os.PathLike[str] | LiteModel,
        pixel_range: tuple[float, float] | None = None,
        name: str | None = None,
    ) -> None:
        pixel_range = pixel_range and check_pixel_range(pixel_range)
        lite = model if isinstance(model, LiteModel) else LiteModel(model)
        self.name = name or os.fspath(lite.path if isinstance(model, LiteModel) else model)
        self.model: Any = lite
        self.description = lite.description
        content, calibrated = lite.path.read_bytes(), lite.input_range
        stated = standard_metadata.Stated() if lite.description else _stated(content, self.name)
        # Our own files may take bytes where `LiteModel` takes the Keras model's values.
        normalization = None if pixel_range or lite.metadata else _normalization(stated, calibrated)
        self.preparation = preparation_for(
            self.name,
            lite.input_shapes,
            lite.description,
            pixel_range,
            None if normalization else calibrated,
        )
        if normalization:
            self.preparation = _normalized(self.preparation, normalization)
        takes_bytes = lite.interpreter.get_input_details()[0]["dtype"] == np.uint8
        is_known = self.preparation.pixel_range in USUAL_RANGES if calibrated else takes_bytes
        self.assumes_range = not (pixel_range or lite.description or normalization or is_known)
        self.ending = "probabilities" if "probabilities" in lite.metadata else ending_of(content)
        first, *others = (output["shape"] for output in lite.interpreter.get_output_details())
        if not (lite.description or others) and len(first) > 1:
            self.labels = fitting_labels(
                stated.class_names, int(first[-1]), f"the metadata of '{self.name}'"
            ) or labels_beside(lite.path, int(first[-1]))
        self.run: Callable[[Any], Any] = lite.predict
        self.detector: DetectorLayout | None = None
        if entry := lite.metadata.get("detector"):
            grids = grids_from_config(entry.get("grids", ()))
            self.detector = DetectorLayout(entry["classes"], grids)

    @property
    def class_names(self) -> tuple[str, ...] | None:
        if self.description:
            return self.description.class_names
        return self.labels.names if self.labels else None

    @functools.cached_property
    def gives_probabilities(self) -> bool:
        """Whether a classifier does, and not logits. No picture has a say in that.

        Where its ending does not tell, made-up inputs do, some of them far beyond any picture's.
        """
        if self.ending == "probabilities":
            return True
        scores = np.concatenate([np.reshape(self.run(x), (1, -1)) for x in self._probes()])
        scores = scores[np.isfinite(scores).all(1)]
        if not ((scores >= 0) & (scores <= 1)).all():
            return False
        # A last matrix may only merge the classes of a softmax.
        are_shares = scores.shape[1] > 1 and np.allclose(scores.sum(1), 1, atol=INT8_SUM_TOLERANCE)
        return self.ending is None or bool(are_shares)

    def _probes(self) -> list[np.ndarray]:
        shape = (1, *(side or _PROBE_SIDE for side in self.preparation.shape))
        noise = np.random.default_rng(0).uniform(0, 255, shape).astype(np.float32)
        pictures = [self.preparation.in_range(x) for x in (0 * noise, noise, 0 * noise + 255)]
        return [gain * picture for gain in (1, 100, -100) for picture in pictures]


def _stated(content: bytes, name: str) -> standard_metadata.Stated:
    try:
        return standard_metadata.read(content)
    except ValueError as error:
        message = f"The metadata of '{name}' is damaged, so it is passed over: {error}."
        warnings.warn(message, FSNetWarning, stacklevel=3)
        return standard_metadata.Stated()


def _normalization(
    stated: standard_metadata.Stated, calibrated: tuple[float, float] | None
) -> Normalization | None:
    """Apps give an 8-bit input a picture's own bytes, so a wrong one often goes unnoticed."""
    if not stated.mean:
        return None
    span = 255 / np.abs(stated.deviation).mean()
    is_wrong = calibrated and not 0.5 < span / np.ptp(calibrated) < 4
    return None if is_wrong else Normalization(stated.mean, stated.deviation)


def _normalized(preparation: Preparation, normalization: Normalization) -> Preparation:
    mean, deviation, _ = normalization
    if len(set(mean)) == len(set(deviation)) == 1 or preparation.shape[2] == 1:
        black, white = ((level - mean[0]) / deviation[0] for level in BYTE_RANGE)
        return replace(preparation, pixel_range=(black, white))
    return replace(preparation, normalization=normalization)


def preparation_for(
    name: str,
    shapes: Sequence[tuple[int | None, ...]],
    said: Description | None,
    pixel_range: tuple[float, float] | None,
    calibrated: tuple[float, float] | None = None,
) -> Preparation:
    """Returns what turns a picture into the input of a model whose inputs have these shapes.

    The range is `pixel_range`, or else the one that the model records, or else the one that an
    int8 file was calibrated for, or else 0 to 255.
    """
    if len(shapes) != 1 or len(shapes[0]) != 4 or shapes[0][3] not in (1, 3):
        raise ValueError(f"'{name}' does not take grey or colour pictures, but {shapes}.")
    if pixel_range:
        pixel_range = check_pixel_range(pixel_range)
    else:
        pixel_range = said.pixel_range if said else _likely_range(calibrated, name)
    return Preparation(shapes[0][1:], pixel_range, said.resize if said else "stretch")


def _likely_range(calibrated: tuple[float, float] | None, name: str) -> tuple[float, float]:
    if calibrated is None:
        return BYTE_RANGE
    for usual in USUAL_RANGES:
        if np.allclose(calibrated, usual, rtol=0, atol=_RANGE_TOLERANCE * np.ptp(usual)):
            return usual
    warnings.warn(
        f"'{name}' was calibrated for inputs from {calibrated[0]:.3g} to "
        f"{calibrated[1]:.3g}, which are taken as black and white. --range overrides that.",
        FSNetWarning,
        stacklevel=4,
    )
    return calibrated
