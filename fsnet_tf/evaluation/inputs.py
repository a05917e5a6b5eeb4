"""A split's pictures as a model's inputs.

A Keras model gets them from `tf.data`, as in training. A `.tflite` file gets the same from NumPy.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from fsnet_lite.predictor import Predictor
from fsnet_lite.runtime.model import LiteModel
from fsnet_lite.support.progress import Progress
from fsnet_tf.data.examples import transformed_examples
from fsnet_tf.data.splits import Example, Split


def labelled_batches(
    predictor: Predictor, split: Split, size: int, progress: Progress
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields (inputs, labels)."""
    preparation: Any = predictor.preparation
    split = split.reduced_for(preparation.shape)
    if not isinstance(predictor.model, LiteModel):
        from fsnet_tf.data.passes import batches_of

        yield from batches_of(
            split,
            lambda one: (preparation(one["image"]), one["label"]),
            size,
            _step(split),
            progress,
        )
        return
    examples = _in_numpy(predictor, split, "label", progress)
    while batch := list(itertools.islice(examples, size)):
        inputs, _, labels = zip(*batch, strict=True)
        yield np.stack(inputs), np.array(labels)


def pictures_with_objects(predictor: Predictor, split: Split, progress: Progress) -> Iterator[Any]:
    """Yields each picture's (input, own shape, objects)."""
    if isinstance(predictor.model, LiteModel):
        return _in_numpy(predictor, split, "objects", progress)
    import tensorflow as tf

    from fsnet_tf.data.objects import one_by_one

    preparation: Any = predictor.preparation

    def prepare(example: Example) -> tuple[Any, ...]:
        return preparation(example["image"]), tf.shape(example["image"]), example["objects"]

    return one_by_one(split, prepare, _step(split), progress)


def _in_numpy(predictor: Predictor, split: Split, key: str, progress: Progress) -> Iterator[Any]:
    def prepare(example: Example) -> tuple[Any, ...]:
        return predictor.preparation.read(example["image"]), example["image"].shape, example[key]

    progress(_step(split), 0, len(split))
    for done, prepared in enumerate(transformed_examples(split, prepare), start=1):
        yield prepared
        progress(_step(split), done, len(split))


def _step(split: Split) -> str:
    return f"evaluating on the {split.name} pictures"
