"""Statistics of the patches that a layer multiplies by its filters."""

import keras
import numpy as np

from fsnet_tf.compression.least_squares import Moments
from fsnet_tf.layers.geometry import geometry_of
from fsnet_tf.networks.patches import PatchSums, draw_patches, outer


class _Patches:
    """They are drawn at random where an input has more than enough."""

    def __init__(self, layer: keras.Layer, patches_an_input: int) -> None:
        self._conv, self._patches_an_input = geometry_of(layer), patches_an_input
        self._random = np.random.default_rng(0)
        self.count = 0

    def _draw(self, inputs: np.ndarray) -> np.ndarray:
        """Returns (groups, patches, filter size)."""
        images = np.asarray(self._conv.to_images(inputs))
        return draw_patches(images, self._conv, len(inputs) * self._patches_an_input, self._random)


class KeptPatches(_Patches):
    """The patches themselves. After `Flatten` they are few and long, so smaller than their sums."""

    def __init__(self, layer: keras.Layer, patches_an_input: int) -> None:
        super().__init__(layer, patches_an_input)
        self._batches: list[np.ndarray] = []

    def add(self, inputs: np.ndarray) -> None:
        self._batches.append(self._draw(inputs))
        self.count += self._batches[-1].shape[1]

    def mean(self) -> np.ndarray:
        """As (groups, filter size)."""
        return np.sum([x.sum(axis=1, dtype=np.float64) for x in self._batches], 0) / self.count

    def moments(self, centred: bool) -> Moments:
        patches = np.concatenate(self._batches, axis=1)
        if centred:
            patches -= self.mean()[:, None].astype(patches.dtype)
        return Moments.of_patches(patches)


class PatchMoments(_Patches):
    """Sums over patches."""

    def __init__(self, layer: keras.Layer, patches_an_input: int) -> None:
        super().__init__(layer, patches_an_input)
        self._sums = PatchSums(self._conv.groups, int(np.prod(layer.kernel.shape[:-1])))

    def add(self, inputs: np.ndarray) -> None:
        self._sums.add(self._draw(inputs))
        self.count = self._sums.count

    def mean(self) -> np.ndarray:
        """As (groups, filter size)."""
        return self._sums.mean()

    def moments(self, centred: bool) -> Moments:
        covariance = self._sums.covariance()
        return Moments.of_matrices(covariance if centred else covariance + outer(self.mean()))
