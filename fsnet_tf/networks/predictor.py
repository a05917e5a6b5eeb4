"""A `.tflite` file, a `.keras` file or a Keras model, behind one interface for pictures."""

import os

import keras

from fsnet_lite import predictor as lite
from fsnet_lite.support.description import check_pixel_range
from fsnet_lite.support.files import require_file
from fsnet_tf.data.preparation import Preparation
from fsnet_tf.lite import LiteModel, is_tflite
from fsnet_tf.networks.described import description_of
from fsnet_tf.networks.detector_outputs import class_count, grids_of, is_detector
from fsnet_tf.networks.loading import load_model
from fsnet_tf.networks.signature import input_specs


class Predictor(lite.Predictor):
    """It takes Keras models too, and its `preparation` also works on tensors."""

    preparation: Preparation

    def __init__(
        self,
        model: str | os.PathLike[str] | keras.Model,
        pixel_range: tuple[float, float] | None = None,
        name: str | None = None,
    ) -> None:
        pixel_range = pixel_range and check_pixel_range(pixel_range)
        is_file = isinstance(model, str | os.PathLike)
        if isinstance(model, LiteModel) or (is_file and is_tflite(require_file(model))):
            super().__init__(model, pixel_range, name)
            self.preparation = Preparation(**vars(self.preparation))
            return
        self.name = name or (os.fspath(model) if is_file else getattr(model, "name", ""))
        self.model = load_model(model) if is_file else model
        self.preparation = preparation_of(self.model, pixel_range, self.name)
        self.description = description_of(self.model)
        self.run = self.model.predict_on_batch
        self.detector = None
        if is_detector(self.model):
            self.detector = lite.DetectorLayout(class_count(self.model), grids_of(self.model))


def preparation_of(
    model: keras.Model, pixel_range: tuple[float, float] | None = None, name: str | None = None
) -> Preparation:
    """Returns what turns a picture into the model's input. `name` is for messages."""
    shapes = [tuple(getattr(spec, "shape", ())) for spec in keras.tree.flatten(input_specs(model))]
    name = name or str(getattr(model, "name", ""))
    return Preparation(
        **vars(lite.preparation_for(name, shapes, description_of(model), pixel_range))
    )
