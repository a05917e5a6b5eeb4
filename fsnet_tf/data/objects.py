"""Splits with boxes: their objects as tables, and their pictures in a temporary file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from fsnet_lite.support.progress import Progress
from fsnet_tf.data.arrays.on_disk import DiskArray
from fsnet_tf.data.passes import batches_of
from fsnet_tf.data.splits import IndexedSplit, Split, as_arrays


def object_reader(
    pictures: Sequence[Mapping[str, Any]],
) -> Callable[[tf.Tensor], dict[str, object]]:
    """Takes each picture's "objects", and returns a function that finds them by its index."""
    starts = tf.constant(np.cumsum([0, *(len(objects["label"]) for objects in pictures)]))
    tables = [as_arrays(objects) for objects in pictures]
    columns = {key: tf.constant(np.concatenate([own[key] for own in tables])) for key in tables[0]}

    def annotate(index: tf.Tensor) -> dict[str, object]:
        rows = tf.range(starts[index], starts[index + 1])
        return {"objects": {key: tf.gather(column, rows) for key, column in columns.items()}}

    return annotate


def one_by_one(
    split: Split, transform: Callable[[dict[str, Any]], Any], step: str, progress: Progress
) -> Iterator[Any]:
    """Pictures with different numbers of objects make no batch."""
    for batch in batches_of(split, transform, 1, step, progress):
        yield tf.nest.map_structure(lambda array: array[0], batch)


def cached_with_boxes(
    split: Split, fit: Callable[[tf.Tensor], tf.Tensor], progress: Progress
) -> Split:
    """Returns the split with its pictures decoded and fitted. `fit` may only stretch them."""
    objects = []

    def chunks() -> Iterator[np.ndarray]:
        step = f"reading the {split.name} pictures"
        for image, found in one_by_one(
            split, lambda example: (fit(example["image"]), example["objects"]), step, progress
        ):
            objects.append(found)
            yield image[None]

    images = DiskArray.from_chunks(chunks())
    annotate = object_reader(objects)

    @tf.function(autograph=False)
    def read(index: tf.Tensor) -> dict[str, object]:
        rows = tf.numpy_function(images.rows, [index[None]], tf.uint8)
        return {"image": tf.reshape(rows, images.shape[1:]), **annotate(index)}

    return IndexedSplit(
        source=split.source,
        name=split.name,
        class_names=split.class_names,
        has_boxes=True,
        read=lambda indices: indices.map(read),
        indices=np.arange(len(objects)),
    )
