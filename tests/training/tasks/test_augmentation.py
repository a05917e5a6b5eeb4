import numpy as np
import pytest
import tensorflow as tf

from fsnet_tf.data.preparation import Preparation
from fsnet_tf.training.tasks import augmentation

IMAGE = np.random.default_rng(0).integers(0, 256, (16, 8, 3), np.uint8)


def draws_of(seeds):
    return tf.stack([augmentation.draws(tf.constant([0, seed])) for seed in seeds])


def test_a_shift_draws_the_numbers_that_released_runs_did():
    np.testing.assert_array_equal(draws_of([5])[0, :3], tf.random.stateless_uniform([3], [0, 5]))


@pytest.mark.parametrize("flips", [False, True])
def test_shifts_reach_every_offset_and_no_other(flips):
    padded = np.pad(IMAGE, ((2, 2), (1, 1), (0, 0)), "edge")
    sides = [padded, padded[:, ::-1]] if flips else [padded]
    expected = {
        p[y : y + 16, x : x + 8].tobytes() for p in sides for y in range(5) for x in range(3)
    }
    shifted = augmentation.shift(tf.constant(np.stack([IMAGE] * 400)), draws_of(range(400)), flips)
    assert {image.tobytes() for image in shifted.numpy()} == expected


def test_a_crop_takes_the_middle_and_a_stretch_the_whole():
    image = np.zeros((32, 64, 3), np.uint8)
    image[2:30, 18:46] = 200
    assert (Preparation((7, 7, 1), resize="crop").fit(tf.constant(image)).numpy() == 200).all()
    stretched = Preparation((8, 8, 3), (-1, 1))(tf.constant(image)).numpy()
    assert stretched.mean() == pytest.approx(image.mean() / 127.5 - 1, abs=0.03)


@pytest.mark.parametrize("channels", [1, 3])
def test_a_photo_is_cropped_mirrored_and_recoloured_by_its_seed(channels):
    ramp = tf.cast(tf.tile(tf.range(60, 180, 3)[None, :, None], (40, 1, channels)), tf.uint8)
    pictures = augmentation.photo(
        tf.stack([ramp] * 101), draws_of([*range(100), 0]), (16, 24)
    ).numpy()
    assert pictures.shape[1:] == (16, 24, channels)
    np.testing.assert_array_equal(pictures[0], pictures[-1])
    np.testing.assert_allclose(pictures[..., 0], pictures[..., -1], atol=0.01)  # Grey stays grey.
    rises = pictures[:, 0, -1, 0] - pictures[:, 0, 0, 0]
    assert 0.35 < np.mean(rises > 0) < 0.65
    # The narrowest crop has 0.47 of the width, and contrast and brightness each change by a fifth.
    assert 117 * 0.47 * 0.64 < abs(rises).min() < 70 < 120 < abs(rises).max() < 117 * 1.44


@pytest.mark.parametrize("size", [(16, 8), (5, 7)])
def test_colours_change_alike_at_any_size(size):
    whole_picture, brightness, contrast, saturation = [1, 0.5, 0, 0, 0.9], 1.1, 0.9, 1.2
    image = IMAGE[: size[0], : size[1]]
    ours = augmentation.photo(image[None], tf.constant([[*whole_picture, 0.75, 0.25, 1]]), size)
    grey = (image @ (0.299, 0.587, 0.114))[..., None]
    expected = brightness * (115 + contrast * (grey + saturation * (image - grey) - 115))
    np.testing.assert_allclose(ours[0], expected.clip(0, 255), atol=0.01)
