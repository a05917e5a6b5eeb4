"""Finds the range for which int8 holds some values with the least error."""

import numpy as np

# A value's bin is its float32's sign, exponent and four more bits, so no range need be known.
_DROPPED_BITS = 19
_BINS = 1 << (32 - _DROPPED_BITS)
# Three octaves below the largest value.
_CANDIDATE_BINS = 48
# How much worse than rounding it is to clip: the rare large values are what a layer detects.
_CLIPPING_WEIGHT = 4.0


class Histogram:
    """Its memory is the same for any number of values."""

    def __init__(self) -> None:
        self._counts = np.zeros(_BINS, np.int64)

    def add(self, values: np.ndarray) -> None:
        """Takes float32 values."""
        bins = values.view(np.uint32).ravel() >> _DROPPED_BITS
        self._counts += np.bincount(bins, minlength=_BINS)

    def least_error_range(self) -> tuple[float, float]:
        """Weighs the error of clipping against that of coarser steps. The range includes 0."""
        (highs, above), (lows, below) = map(_clipping_errors, self._counts.reshape(2, -1))
        rounding = self._counts.sum() * ((highs[:, None] + lows) / 255) ** 2 / 12
        errors = rounding + _CLIPPING_WEIGHT * (above[:, None] + below)
        high, low = np.unravel_index(errors.argmin(), errors.shape)
        return -float(lows[low]), float(highs[high])


def _clipping_errors(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For the values of one sign: some limits, and the squared error of clipping at each."""
    if not counts[1:].any():
        return np.zeros(1), np.zeros(1)
    last = np.flatnonzero(counts)[-1]
    bins = np.arange(max(last - _CANDIDATE_BINS, 0), last + 2, dtype=np.uint32)
    edges = (bins << _DROPPED_BITS).view(np.float32).astype(np.float64)
    middles = (edges[:-1] + edges[1:]) / 2
    return edges, np.maximum(middles - edges[:, None], 0) ** 2 @ counts[bins[:-1]]
