"""Turns examples into a detector's inputs and targets, and those into batches for `fit`."""

import math
from collections.abc import Mapping
from typing import Any

import keras
import tensorflow as tf

from fsnet_lite.grids import default_boxes
from fsnet_lite.support.arguments import positive_int
from fsnet_tf.data import Split
from fsnet_tf.data.preparation import Preparation
from fsnet_tf.detection.augmentation import Augmentation
from fsnet_tf.detection.matching import match
from fsnet_tf.networks.detector_outputs import grids_of

# Pictures are kept this much larger than the network's input, so that crops stay sharp.
_HEADROOM = 1.5
_MOST_BYTES_IN_MEMORY = 400_000_000
_SSD_AUGMENTATION = Augmentation()


class ExampleMaker:
    """Augments and matches, for one detector.

    Attributes:
        shrink: stretches a picture to the size that it is augmented at. Boxes are fractions of
            the sides, so they stay as they are, and the result is worth keeping.
        shrunk_bytes: the size of that.
    """

    def __init__(self, model: keras.Model, augmentation: Augmentation | None) -> None:
        self._defaults = default_boxes(grids_of(model))
        self._size, self._augmentation = model.input_shape[1:3], augmentation
        shape = (*(round(side * (_HEADROOM if augmentation else 1)) for side in self._size), 3)
        self.shrink, self.shrunk_bytes = Preparation(shape).fit, math.prod(shape)

    def __call__(
        self, image: tf.Tensor, objects: Mapping[str, tf.Tensor], seed: tf.Tensor
    ) -> tuple[tf.Tensor, dict[str, tf.Tensor]]:
        image, boxes, labels = self.shrink(image), objects["bbox"], objects["label"]
        if self._augmentation:
            image, boxes, kept = self._augmentation(image, boxes, self._size, seed)
            boxes, labels = boxes[kept], labels[kept]
        return tf.cast(image, tf.float32), match(boxes, labels, tf.constant(self._defaults))


def training_batches(
    examples: Split | tf.data.Dataset,
    model: keras.Model,
    batch_size: int = 16,
    *,
    augmentation: Augmentation | None = _SSD_AUGMENTATION,
    seed: int = 0,
) -> tf.data.Dataset:
    """Returns batches of (pictures, targets), shuffled and augmented anew in each epoch.

    Pass them to the `fit` of a detector that is compiled with `multibox_loss`. If the resized
    pictures fit in 400 MB they are decoded only once. Otherwise they stream through a shuffle
    buffer of that size.

    Args:
        examples: what `data.load` returns, or a dataset of examples like its own.
        model: the detector, for its input size and default boxes.
        batch_size: the number of pictures in a batch.
        augmentation: an `Augmentation`. None only resizes the pictures, as validation needs.
        seed: decides the order and the augmentation.

    Raises:
        ValueError: if the examples have no boxes, or the model is no detector.

    >>> from fsnet_tf.models import ssd_small
    >>> objects = {"bbox": [[0.1, 0.1, 0.9, 0.9]], "label": tf.constant([0], tf.int64)}
    >>> example = {"image": tf.zeros((40, 60, 3), tf.uint8), "objects": objects}
    >>> model = ssd_small(classes=1, image_size=32)
    >>> batches = training_batches(tf.data.Dataset.from_tensors(example), model)
    >>> pictures, targets = next(iter(batches))
    >>> tuple(pictures.shape), sorted(targets)
    ((1, 32, 32, 3), ['boxes', 'logits'])
    """
    positive_int(batch_size, "batch_size")
    dataset = examples.dataset if isinstance(examples, Split) else examples
    if not isinstance(dataset.element_spec, Mapping) or "objects" not in dataset.element_spec:
        raise ValueError('`examples` has no boxes: each must have an "image" and "objects".')
    maker = ExampleMaker(model, augmentation)

    def shrink(example: Mapping[str, Any]) -> tuple[tf.Tensor, Any]:
        return maker.shrink(example["image"]), example["objects"]

    shrunk = dataset.map(shrink, tf.data.AUTOTUNE)
    room = max(1, _MOST_BYTES_IN_MEMORY // maker.shrunk_bytes)
    if 0 <= dataset.cardinality() <= room:
        shrunk = shrunk.cache()
    seeds = tf.data.Dataset.random(seed, rerandomize_each_iteration=True).batch(2)
    return (
        tf.data.Dataset.zip(shrunk.shuffle(room, seed), seeds)
        .map(lambda pair, own_seed: maker(pair[0], pair[1], own_seed), tf.data.AUTOTUNE)
        .batch(batch_size)
        .prefetch(2)
    )
