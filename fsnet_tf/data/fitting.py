"""Changes the size and the channels of pixels inside `tf.data`, which runs without Python's lock.

`fsnet_lite.pictures.fitting` gives the same pixels in NumPy, and a test holds the two together.
"""

import tensorflow as tf

from fsnet_lite.pictures.fitting import CROP_SHARES


def fitted(image: tf.Tensor, size: tf.Tensor, resize: str) -> tf.Tensor:
    """Gives uint8 pixels a (height, width), in one of the ways that a `Description` records."""
    if resize == "nearest":
        rows, columns = (_nearest(tf.shape(image)[axis], size[axis]) for axis in (0, 1))
        return tf.gather(tf.gather(image, rows), columns, axis=1)
    if resize == "pad":
        return _padded(image, size)
    if resize in CROP_SHARES:
        image = _middle(image, size, CROP_SHARES[resize])
    return resized(image, size, smooths=resize != "bilinear")


def resized(image: tf.Tensor, size: tf.Tensor, smooths: bool = True) -> tf.Tensor:
    """Stretches uint8 pixels to `size`, which is (height, width)."""

    def stretch() -> tf.Tensor:
        if smooths:
            return _as_bytes(tf.image.resize(image, size, antialias=True))
        # The op behind the line above, so that one order of arithmetic serves both.
        zoom = tf.cast(size, tf.float32) / tf.cast(tf.shape(image)[:2], tf.float32)
        levels = tf.raw_ops.ScaleAndTranslate(
            images=image[None],
            size=size,
            scale=zoom,
            translation=tf.zeros(2),
            kernel_type="triangle",
            antialias=False,
        )
        return _as_bytes(levels[0])

    return tf.cond(tf.reduce_all(tf.shape(image)[:2] == size), lambda: image, stretch)


def with_channels(image: tf.Tensor, channels: int) -> tf.Tensor:
    """Returns grey or RGB pixels, for 1 or 3 channels."""
    if image.shape[-1] == channels:
        return image
    colour = tf.repeat(image[..., :1], 3, -1) if image.shape[-1] in (1, 2) else image[..., :3]
    if channels == 3:
        return colour
    return _as_bytes(tf.image.rgb_to_grayscale(tf.cast(colour, tf.float32)))


def _middle(image: tf.Tensor, size: tf.Tensor, share: float) -> tf.Tensor:
    own, wanted = tf.shape(image)[:2], tf.cast(size, tf.float32)
    zoom = share * tf.reduce_min(tf.cast(own, tf.float32) / wanted)
    part = tf.maximum(tf.cast(tf.round(wanted * zoom), tf.int32), 1)
    top, left = tf.unstack((own - part) // 2)
    return image[top : top + part[0], left : left + part[1]]


def _padded(image: tf.Tensor, size: tf.Tensor) -> tf.Tensor:
    own, wanted = tf.cast(tf.shape(image)[:2], tf.float32), tf.cast(size, tf.float32)
    inner = tf.maximum(tf.cast(tf.round(own * tf.reduce_min(wanted / own)), tf.int32), 1)
    bars = [(spare // 2, spare - spare // 2) for spare in tf.unstack(size - inner)]
    return tf.pad(resized(image, inner), [*bars, (0, 0)])


def _nearest(old: tf.Tensor, new: tf.Tensor) -> tf.Tensor:
    old, new = tf.cast(old, tf.int64), tf.cast(new, tf.int64)
    return (2 * tf.range(new) + 1) * old // (2 * new)


def _as_bytes(levels: tf.Tensor) -> tf.Tensor:
    return tf.saturate_cast(tf.round(levels), tf.uint8)
