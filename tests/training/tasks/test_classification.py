import numpy as np
import pytest
import tensorflow as tf

import fsnet_tf as fs
from fsnet_tf.data.arrays.on_disk import DiskArray, array_split
from fsnet_tf.training.recipes import Recipe
from fsnet_tf.training.tasks.base import NewNetwork
from fsnet_tf.training.tasks.classification import Classification


@pytest.mark.parametrize(
    ("augmentation", "side", "sides"),
    [("flip-shift", 32, [16, 24, 32]), ("shift", 28, [16, 24, 28]), ("photo", 64, [48, 48, 64])],
)
def test_small_pictures_grow_from_16_pixels_and_photographs_from_48(augmentation, side, sides):
    images = DiskArray.from_chunks([np.full((2, side, side, 3), 115, np.uint8)])
    split = array_split("grey", "train", ("a", "b"), images, np.arange(2))
    task = Classification(NewNetwork(fs.models.thumbnet), Recipe(augmentation=augmentation), split)
    for scale, expected in zip((0.5, 0.75, 1), sides, strict=True):
        example = task.example(next(iter(split.dataset)), tf.constant([0, 0]), scale)
        batch, _ = task.batch({key: value[None] for key, value in example.items()}, scale)
        assert batch.shape == (1, expected, expected, 3)
        np.testing.assert_allclose(batch, 115, rtol=0.2)
