"""Training and evaluating classifiers."""

import math
from dataclasses import replace
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from fsnet_lite.support.arguments import one_of
from fsnet_lite.support.description import Description
from fsnet_lite.support.progress import Progress
from fsnet_tf.data import Split
from fsnet_tf.data.decoding import plain_errors
from fsnet_tf.data.passes import MOST_CACHED_BYTES, batches_of, cached, checked
from fsnet_tf.data.preparation import Preparation
from fsnet_tf.data.splits import IndexedSplit, quoted
from fsnet_tf.evaluation.class_matching import match_classes
from fsnet_tf.evaluation.classifiers import evaluate_classifier
from fsnet_tf.networks.classifier import is_softmax
from fsnet_tf.networks.described import with_description
from fsnet_tf.networks.predictor import Predictor
from fsnet_tf.training.recipes import Recipe
from fsnet_tf.training.tasks import augmentation
from fsnet_tf.training.tasks.balanced_loss import BalancedLoss
from fsnet_tf.training.tasks.base import NewNetwork, Task

_LARGEST_DEFAULT_SIDE = 96
# The least side of a picture that grows, and the step of its sides, which the strides divide.
_GROWING_PHOTO, _GROWING_THUMB = (48, 16), (16, 8)


class Classification(Task):
    name = "classification"
    metric = class_metric = "accuracy"

    def __init__(self, model: NewNetwork | Predictor, recipe: Recipe, split: Split) -> None:
        self._augmentation = one_of(recipe.augmentation, augmentation.AUGMENTATIONS, "augmentation")
        resize = "crop" if self._augmentation == "flip-crop" else "stretch"
        self._recipe, self._is_new = recipe, not isinstance(model, Predictor)
        if isinstance(model, Predictor):
            self._go_on_with(model, recipe, split)
        else:
            height, width, channels = _shape_for(split, recipe)
            shape = (height, width, 3 if model.preprocessing else channels)
            self._start(model, Preparation(shape, resize=resize), split)
        self.loss = keras.losses.SparseCategoricalCrossentropy(from_logits=self._gives_logits)

    def _start(self, new: NewNetwork, preparation: Preparation, split: Split) -> None:
        names = split.class_names
        if len(names) < 2:
            raise ValueError(f"'{split.source}' has only the class {quoted(names)}.")
        network = new.build(input_shape=preparation.shape, classes=len(names))
        centre = (new.preprocessing or _centring)()
        description = Description(names, resize=preparation.resize)
        self.model = with_description(network, description, before=[centre])
        self._gives_logits = True
        self.preparation, self._outputs_of_labels = preparation, np.arange(len(names))

    def _go_on_with(self, given: Predictor, recipe: Recipe, split: Split) -> None:
        preparation = given.preparation
        if None in preparation.shape:
            shape = (*_shape_for(split, recipe)[:2], preparation.shape[2])
            preparation = replace(preparation, shape=shape)
        elif recipe.size and (recipe.size, recipe.size) != preparation.shape[:2]:
            raise ValueError(
                f"'{given.name}' takes pictures of {preparation.shape}, not of side {recipe.size}."
            )
        scores = given.run(preparation.sample(split, 8))
        if not isinstance(scores, np.ndarray) or scores.ndim != 2 or scores.shape[1] < 2:
            raise ValueError(f"'{given.name}' must have one output, with a score for each class.")
        names, self._outputs_of_labels = match_classes(given, scores.shape[1], split)
        description = Description(names, preparation.pixel_range, preparation.resize)
        self.model = with_description(given.model, description, preparation.shape)
        self._gives_logits = not is_softmax(scores)
        self.preparation = preparation

    def ready(self, split: Split, trains: bool, progress: Progress) -> Split:
        kept = self._stretching(self._headroom if trains else 1)
        split = split.reduced_for(self.preparation.shape)
        # Evaluation crops what it is given, and training's crops need the whole picture.
        crops = self._augmentation == "flip-crop" if trains else self.preparation.resize == "crop"
        size = len(split) * math.prod(side or 0 for side in kept.shape)
        is_streamed = crops or size > MOST_CACHED_BYTES
        split = checked(split, progress) if is_streamed else cached(split, kept.fit, progress)
        if trains and (self._recipe.balance or self._recipe.label_smoothing):
            self.loss = self._loss_for(split, progress)
        return split

    def _loss_for(self, split: Split, progress: Progress) -> BalancedLoss:
        counts = np.ones(self.model.outputs[0].shape[-1])
        if self._recipe.balance:
            outputs = self._outputs_of_labels[_labels_of(split, progress)]
            counts = np.bincount(outputs, minlength=len(counts))
        return BalancedLoss(counts, self._recipe.label_smoothing, self._gives_logits)

    @property
    def _headroom(self) -> float:
        return augmentation.PHOTO_HEADROOM if self._augmentation == "photo" else 1

    @property
    def _shifts(self) -> bool:
        return self._augmentation.endswith("shift")

    def _stretching(self, scale: float) -> Preparation:
        *sides, channels = self.preparation.shape
        growing = _GROWING_THUMB if self._shifts else _GROWING_PHOTO
        return Preparation(
            (*(_scaled_side(side or 0, scale, *growing) for side in sides), channels)
        )

    def takes_scales(self) -> bool:
        return self._is_new

    def example(
        self, example: dict[str, Any], seed: tf.Tensor, scale: float = 1.0
    ) -> dict[str, tf.Tensor]:
        image, scales_batch = example["image"], self._augmentation == "photo" or self._shifts
        kept = self._stretching(self._headroom if scales_batch else scale)
        if self._augmentation == "flip-crop":
            image = augmentation.flip_crop(image, seed)
        image = image if image.shape == kept.shape else kept.fit(image)
        return {"image": image, "draws": augmentation.draws(seed), "label": example["label"]}

    def batch(self, examples: Any, scale: float = 1.0) -> tuple[tf.Tensor, tf.Tensor]:
        images, draws = examples["image"], examples["draws"]
        size = self._stretching(scale).shape[:2]
        if self._augmentation == "photo":
            images = augmentation.photo(images, draws, size)
        elif self._shifts:
            images = augmentation.shift(images, draws, flips=self._augmentation == "flip-shift")
            images = images if images.shape[1:3] == size else tf.image.resize(images, size)
        return self.preparation.scale(images), tf.gather(self._outputs_of_labels, examples["label"])

    def measures(self, targets: tf.Tensor, outputs: tf.Tensor) -> dict[str, tf.Tensor]:
        is_right = tf.argmax(outputs, 1, targets.dtype) == targets
        return {"accuracy": tf.reduce_mean(tf.cast(is_right, tf.float32))}

    @staticmethod
    def evaluate(predictor: Predictor, split: Split, progress: Progress) -> dict[str, Any]:
        return evaluate_classifier(predictor, split, progress)


def _centring() -> keras.Layer:
    return keras.layers.Rescaling(2 / 255, -1, name="centre")


def _scaled_side(side: int, scale: float, least: int, step: int) -> int:
    if scale >= 1:
        return round(side * scale)
    return min(side, max(least, round(side * scale / step) * step))


def _labels_of(split: Split, progress: Progress) -> np.ndarray:
    if isinstance(split, IndexedSplit) and split.labels is not None:
        return split.labels[split.indices]
    batches = batches_of(split, lambda example: example["label"], 256, "counting", progress)
    return np.concatenate(list(batches))


def picture_shapes(split: Split, least_side: int) -> np.ndarray:
    """Of 32 pictures. Large ones may be reduced, but not below `least_side`."""
    examples = split.reduced_for((least_side,) * 2).stream(seed=0).take(32)
    with plain_errors():
        return np.array([example["image"].shape for example in examples])


def _shape_for(split: Split, recipe: Recipe) -> tuple[int, int, int]:
    """The pictures' own size, if they share a small one, and otherwise a square."""
    shapes = picture_shapes(split, _LARGEST_DEFAULT_SIDE)
    sides, channels = shapes[:, :2], 1 if shapes[:, 2].max() < 3 else 3
    if not recipe.size and (sides == sides[0]).all() and sides.max() <= _LARGEST_DEFAULT_SIDE:
        return int(sides[0, 0]), int(sides[0, 1]), channels
    side = recipe.size or min(int(np.median(sides)), _LARGEST_DEFAULT_SIDE)
    return side, side, channels
