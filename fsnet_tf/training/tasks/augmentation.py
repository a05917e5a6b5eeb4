"""Random changes to a classifier's pictures.

Each depends on its seed alone, so that a resumed run, or one on more workers, sees the same.
Where they can, they change a whole batch, since an op's call costs more than a small picture does.
"""

import math
from collections.abc import Sequence

import tensorflow as tf

AUGMENTATIONS = ("none", "shift", "flip-shift", "flip-crop", "photo")
# Pictures are kept this much larger than the network's input, so that `photo`'s crops stay sharp.
PHOTO_HEADROOM = 1.25
_SHIFT_SHARE = 1 / 8
_LEAST_PHOTO_AREA, _MOST_PHOTO_ASPECT, _MOST_COLOUR_CHANGE = 0.3, 4 / 3, 0.2
_MIDDLE_GREY = 115.0
_LUMA = (0.299, 0.587, 0.114)
# A matrix product of only three columns takes several times as long as one of this many pixels.
_PIXELS_MIXED_AT_ONCE = 8


def draws(seed: tf.Tensor) -> tf.Tensor:
    """One picture's random numbers, for `shift` and `photo`."""
    return tf.random.stateless_uniform([8], seed)


def shift(images: tf.Tensor, draws: tf.Tensor, flips: bool) -> tf.Tensor:
    """Moves each by up to an eighth of each side, and fills in with its edge."""
    for axis, side in enumerate(images.shape[1:3]):
        most = round(side * _SHIFT_SHARE)
        offsets = tf.cast(draws[:, axis, None] * (2 * most + 1), tf.int32) - most
        lines = tf.clip_by_value(tf.range(side) + offsets, 0, side - 1)
        if flips and axis == 1:
            lines = tf.where(draws[:, 2, None] < 0.5, side - 1 - lines, lines)
        images = tf.gather(images, lines, axis=axis + 1, batch_dims=1)
    return images


def flip_crop(image: tf.Tensor, seed: tf.Tensor) -> tf.Tensor:
    """ImageNet's usual: a part with 8% to 100% of the area, and sides from 3:4 to 4:3."""
    crop_seed, flip_seed = tf.unstack(tf.random.split(seed))
    start, size, _ = tf.image.stateless_sample_distorted_bounding_box(
        tf.shape(image),
        tf.zeros((1, 0, 4)),
        crop_seed,
        min_object_covered=0,
        area_range=(0.08, 1),
        use_image_if_no_bounding_boxes=True,
    )
    part = tf.ensure_shape(tf.slice(image, start, size), (None, None, image.shape[2]))
    return tf.image.stateless_random_flip_left_right(part, flip_seed)


def photo(images: tf.Tensor, draws: tf.Tensor, size: Sequence[int | None]) -> tf.Tensor:
    """Crops each to `size`, mirrors half, and changes the colours a little. It returns floats."""
    area, aspect, top, left, flip, *colour = tf.unstack(draws, axis=1)
    area = _LEAST_PHOTO_AREA + (1 - _LEAST_PHOTO_AREA) * area
    aspect = _MOST_PHOTO_ASPECT ** (2 * aspect - 1)
    height, width = (tf.minimum(tf.sqrt(area * share), 1) for share in (aspect, 1 / aspect))
    top, left = top * (1 - height), left * (1 - width)
    first, last = (left + width * tf.cast(end, tf.float32) for end in (flip < 0.5, flip >= 0.5))
    boxes = tf.stack([top, first, top + height, last], axis=1)
    parts = tf.image.crop_and_resize(images, boxes, tf.range(tf.shape(boxes)[0]), size)
    factors = (1 + _MOST_COLOUR_CHANGE * (2 * draw[:, None, None] - 1) for draw in colour)
    return _recoloured(parts, *factors)


def _recoloured(
    pixels: tf.Tensor, brightness: tf.Tensor, contrast: tf.Tensor, saturation: tf.Tensor
) -> tf.Tensor:
    """The hue stays, since it often tells the classes apart."""
    count, height, width, channels = pixels.shape
    luma = tf.constant(_LUMA if channels == 3 else (1.0,))[:, None]
    mixing = brightness * contrast * (saturation * tf.eye(channels) + (1 - saturation) * luma)
    group = math.gcd(height * width, _PIXELS_MIXED_AT_ONCE)
    blocks = tf.eye(group)[:, None, :, None] * mixing[:, None, :, None, :]
    size = group * channels
    mixed = tf.reshape(pixels, (count, -1, size)) @ tf.reshape(blocks, (count, size, size))
    shifted = tf.reshape(mixed, (count, 1, -1)) + brightness * (1 - contrast) * _MIDDLE_GREY
    return tf.clip_by_value(tf.reshape(shifted, pixels.shape), 0, 255)
