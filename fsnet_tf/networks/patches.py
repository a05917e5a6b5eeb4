"""The patches that a convolution multiplies by its filters, and their sums."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsnet_tf.layers.geometry import Geometry


def draw_patches(
    images: np.ndarray, conv: Geometry, most: int, random: np.random.Generator
) -> np.ndarray:
    """Returns (groups, patches, filter size). They are drawn at random if there are more."""
    windows = _windows(images, conv)
    total = int(np.prod(windows.shape[:3]))
    chosen = random.choice(total, min(total, most), False)
    patches = windows[np.unravel_index(chosen, windows.shape[:3])]
    grouped = patches.reshape(*patches.shape[:3], conv.groups, -1)
    return np.moveaxis(grouped, 3, 0).reshape(conv.groups, len(patches), -1)


class PatchSums:
    """Takes patches as (groups, patches, size). Its memory is the same for any number of them."""

    def __init__(self, groups: int, size: int) -> None:
        self.count = 0
        self._sum = np.zeros((groups, size))
        self._products = np.zeros((groups, size, size), np.float32)
        self._origin = np.zeros((groups, size), np.float32)

    def add(self, patches: np.ndarray) -> None:
        if not self.count:
            # Products about a point near the mean, so that float32 keeps the covariance.
            self._origin = patches.mean(axis=1).astype(np.float32)
        patches = patches - self._origin[:, None]
        self.count += patches.shape[1]
        self._sum += patches.sum(axis=1)
        for products, group in zip(self._products, patches, strict=True):
            products += group.T @ group

    def mean(self) -> np.ndarray:
        """As (groups, size)."""
        return self._origin + self._sum / self.count

    def covariance(self) -> np.ndarray:
        """As (groups, size, size)."""
        return self._products / self.count - outer(self._sum / self.count)


def outer(vectors: np.ndarray) -> np.ndarray:
    vectors = vectors.astype(np.float32)
    return vectors[:, :, None] * vectors[:, None, :]


def _windows(images: np.ndarray, conv: Geometry) -> np.ndarray:
    """Returns a view, as (images, rows, columns, kernel height, kernel width, channels).

    `tf.image.extract_patches` would copy every patch, where only a few are wanted.
    """
    spans = (np.array(conv.kernel_size) - 1) * conv.dilations + 1
    if conv.padding == "same":
        last_starts = (np.array(images.shape[1:3]) - 1) // conv.strides * conv.strides
        missing = np.maximum(last_starts + spans - images.shape[1:3], 0)
        if missing.any():
            images = np.pad(images, [(0, 0), *((n // 2, n - n // 2) for n in missing), (0, 0)])
    (down, across), (tall, wide) = conv.strides, conv.dilations
    windows = sliding_window_view(images, tuple(spans), axis=(1, 2))
    return np.moveaxis(windows[:, ::down, ::across, :, ::tall, ::wide], 3, 5)
