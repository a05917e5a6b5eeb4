"""Passes over a whole split, which name a damaged picture before any long work."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import tensorflow as tf

from fsnet_lite.support.progress import Progress
from fsnet_tf.data.arrays.on_disk import DiskArray, array_split
from fsnet_tf.data.decoding import plain_errors
from fsnet_tf.data.splits import Split

MOST_CACHED_BYTES = 4 << 30


def batches_of(
    split: Split,
    transform: Callable[[dict[str, Any]], Any],
    size: int,
    step: str,
    progress: Progress,
) -> Iterator[Any]:
    """Yields the transformed examples in order, as batches of arrays."""
    batches = split.dataset.map(transform, tf.data.AUTOTUNE).batch(size).prefetch(2)
    progress(step, 0, len(split))
    with plain_errors():
        for number, batch in enumerate(batches.as_numpy_iterator(), start=1):
            yield batch
            progress(step, min(number * size, len(split)), len(split))


def checked(split: Split, progress: Progress) -> Split:
    """Returns the split, once every picture in it has been read."""
    step, small = f"checking the {split.name} pictures", split.reduced_for((1, 1))
    for _ in batches_of(small, lambda example: tf.size(example["image"]), 256, step, progress):
        pass
    return split


def cached(split: Split, fit: Callable[[tf.Tensor], tf.Tensor], progress: Progress) -> Split:
    """Returns a split of classes whose pictures are decoded and fitted, in a temporary file."""
    labels = []

    def chunks() -> Iterator[np.ndarray]:
        step = f"reading the {split.name} pictures"
        for images, classes in batches_of(
            split, lambda example: (fit(example["image"]), example["label"]), 64, step, progress
        ):
            labels.append(classes)
            yield images

    images = DiskArray.from_chunks(chunks())
    return array_split(split.source, split.name, split.class_names, images, np.concatenate(labels))
