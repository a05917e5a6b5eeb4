"""Training and evaluating detectors."""

from typing import Any

import numpy as np
import tensorflow as tf

from fsnet_lite.support.arguments import one_of
from fsnet_lite.support.description import BYTE_RANGE, Description
from fsnet_lite.support.progress import Progress
from fsnet_tf.data import Split
from fsnet_tf.data.objects import cached_with_boxes
from fsnet_tf.data.passes import MOST_CACHED_BYTES, checked
from fsnet_tf.data.preparation import Preparation
from fsnet_tf.detection import Augmentation, multibox_loss
from fsnet_tf.detection.batches import ExampleMaker
from fsnet_tf.detection.detector import Detector
from fsnet_tf.evaluation.class_matching import match_classes
from fsnet_tf.evaluation.detectors import evaluate_detector
from fsnet_tf.networks.described import with_description
from fsnet_tf.networks.predictor import Predictor
from fsnet_tf.training.recipes import Recipe
from fsnet_tf.training.tasks.base import NewNetwork, Task

# SSD zooms out four times, which leaves a small input too few pixels, and needs a long run.
AUGMENTATIONS = {
    "none": None,
    "zoom": Augmentation(zoom_out=2, mirror=False),
    "flip-zoom": Augmentation(zoom_out=2),
    "ssd": Augmentation(),
}


class Detection(Task):
    name = "detection"
    metric = "map"
    class_metric = "ap"

    def __init__(self, model: NewNetwork | Predictor, recipe: Recipe, split: Split) -> None:
        augmentation = one_of(recipe.augmentation, tuple(AUGMENTATIONS), "augmentation")
        if not split.class_names:
            raise ValueError(f"'{split.source}' has no objects to learn from.")
        if isinstance(model, NewNetwork):
            names, pixel_range = split.class_names, BYTE_RANGE
            network = model.build(classes=len(names))
            self._outputs_of_labels = np.arange(len(names))
        else:
            network, pixel_range = model.model, model.preparation.pixel_range
            outputs = len(Detector(model).class_names)
            names, self._outputs_of_labels = match_classes(model, outputs, split)
        shape = network.input_shape[1:]
        if recipe.size and (recipe.size, recipe.size) != shape[:2]:
            raise ValueError(
                f"'{network.name}' takes pictures of {shape}, not of side {recipe.size}."
            )
        self.model = with_description(network, Description(names, pixel_range, task=self.name))
        self.loss = multibox_loss()
        self.preparation = Preparation(shape, pixel_range)
        self._maker = ExampleMaker(network, AUGMENTATIONS[augmentation])

    def ready(self, split: Split, trains: bool, progress: Progress) -> Split:
        # Evaluation needs each picture's own size, since VOC measures overlaps in pixels.
        if not trains:
            return checked(split, progress)
        split = split.reduced_for(self.preparation.shape)
        if len(split) * self._maker.shrunk_bytes > MOST_CACHED_BYTES:
            return checked(split, progress)
        return cached_with_boxes(split, self._maker.shrink, progress)

    def example(
        self, example: dict[str, Any], seed: tf.Tensor, scale: float = 1.0
    ) -> tuple[tf.Tensor, Any]:
        labels = tf.gather(self._outputs_of_labels, example["objects"]["label"])
        image, targets = self._maker(example["image"], example["objects"] | {"label": labels}, seed)
        return self.preparation.scale(image), targets

    @staticmethod
    def evaluate(predictor: Predictor, split: Split, progress: Progress) -> dict[str, Any]:
        return evaluate_detector(predictor, split, progress)
