"""Where each filter lies in the summary. Pure arithmetic."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsnet_lite.support.arguments import one_of

LAYOUTS = ("aligned", "paper")
# For a whole network. With "dfs" its filters learn where they start.
NETWORK_LAYOUTS = (*LAYOUTS, "dfs")


@dataclass(frozen=True)
class SummaryLayout:
    """Weight `j` of filter `i` is `summary[(i * filter_stride + j) % length]`.

    `j` runs over (kernel height, kernel width, channels), and `channels` counts one group's.
    """

    kernel_size: tuple[int, int]
    channels: int
    filters: int
    filter_stride: int
    length: int

    @property
    def taps(self) -> int:
        return self.kernel_size[0] * self.kernel_size[1]

    @property
    def filter_size(self) -> int:
        return self.taps * self.channels

    @property
    def kernel_shape(self) -> tuple[int, int, int, int]:
        return (*self.kernel_size, self.channels, self.filters)

    @property
    def ratio(self) -> float:
        """The dense kernel's size over the summary's."""
        return self.filters * self.filter_size / self.length

    def read_filters(self, summary: np.ndarray, count: int | None = None) -> np.ndarray:
        """Returns the first `count` filters, or all, as (filters, filter size)."""
        needed = ((count or self.filters) - 1) * self.filter_stride + self.filter_size
        windows = sliding_window_view(np.resize(summary, needed), self.filter_size)
        return windows[:: self.filter_stride]

    def tap_offsets(self) -> np.ndarray:
        """Returns where each tap starts in the summary, as (filters, height, width)."""
        return self._unwrapped_tap_offsets() % self.length

    def filter_starts(self) -> np.ndarray:
        return np.arange(self.filters) * self.filter_stride

    def tap_steps(self) -> np.ndarray:
        """Returns how far each tap is from its filter's start."""
        return np.arange(self.taps) * self.channels

    def _unwrapped_tap_offsets(self) -> np.ndarray:
        offsets = self.filter_starts()[:, None] + self.tap_steps()
        return offsets.reshape(self.filters, *self.kernel_size)

    def rows(
        self,
        strides: tuple[int, int] = (1, 1),
        dilations: tuple[int, int] = (1, 1),
        groups: int = 1,
    ) -> int:
        """Counts the dot products that FCFS needs for an output pixel.

        Taps share a row only within a group, and only if they meet the same input pixels.
        """
        y, x = (
            np.arange(size) * dilation % stride
            for size, dilation, stride in zip(self.kernel_size, dilations, strides, strict=True)
        )
        group = np.arange(self.filters)[:, None, None] // (self.filters // groups)
        grid = (group * strides[0] + y[:, None]) * strides[1] + x
        offsets = self._unwrapped_tap_offsets()
        # FCFS shares rows across the summary's end only if the filters go round it exactly.
        if self.filters // groups * self.filter_stride % self.length == 0:
            offsets %= self.length
        return len(np.unique(grid * (offsets.max() + 1) + offsets))


def check_ratio(ratio: object) -> int | float:
    """Returns the ratio as a plain number, or raises."""
    if isinstance(ratio, bool) or not isinstance(ratio, numbers.Real):
        raise ValueError(f"`ratio` must be a number of at least 1. Received: ratio={ratio!r}")
    if not 1 <= float(ratio) < math.inf:
        raise ValueError(f"`ratio` must be finite and at least 1. Received: ratio={ratio!r}")
    return int(ratio) if isinstance(ratio, numbers.Integral) else float(ratio)


def summary_layout(
    kernel_size: tuple[int, int],
    channels: int,
    filters: int,
    ratio: float = 4,
    layout: str = "aligned",
) -> SummaryLayout:
    """Lays the filters out in a summary that is `ratio` times smaller than they are.

    >>> found = summary_layout((3, 3), channels=64, filters=64, ratio=4)
    >>> found.length, found.filter_stride
    (8192, 128)
    """
    one_of(layout, LAYOUTS, "layout")
    exact_ratio = _exact(ratio)
    size = kernel_size[0] * kernel_size[1] * channels
    if exact_ratio == 1:
        return SummaryLayout(kernel_size, channels, filters, size, size * filters)

    if layout == "aligned" and size > channels:
        most = size / exact_ratio
        stride = _aligned_stride(channels, math.floor(most))
        if 2 * stride > most and stride * filters >= size:
            return SummaryLayout(kernel_size, channels, filters, stride, stride * filters)

    length = max(size, math.floor(size * filters / exact_ratio))
    return SummaryLayout(kernel_size, channels, filters, max(1, (length - 1) // filters), length)


def dense_layout(inputs: int, units: int, ratio: float = 4) -> SummaryLayout:
    """Lays out a `Dense` layer, whose units are filters of one tap.

    The stride divides `inputs` where that at most doubles the ratio. The inputs then fall into
    whole pieces, which need no padding. Else it is a multiple of the largest divisor that fits,
    since a compact file gathers pieces of that length. No two units start at the same place,
    so the saving is at most `units` times, and at most `inputs` times.

    >>> [dense_layout(inputs, 64).filter_stride for inputs in (784, 50, 81, 97)]
    [196, 10, 18, 24]
    """
    most = max(1, math.floor(inputs / _exact(ratio)), inputs // units)
    piece = _aligned_stride(inputs, most)
    stride = most // piece * piece
    return SummaryLayout((1, 1), inputs, units, stride, max(inputs, stride * units))


def kernel_layout(shape: Sequence[int], ratio: float, layout: str) -> SummaryLayout:
    """For the kernel of a `Dense`, `Conv1D` or `Conv2D` layer, in Keras's shape."""
    *sizes, channels, filters = shape
    if not sizes or (sizes == [1] and layout == "aligned"):
        return dense_layout(channels, filters, ratio)
    height, width = (1, *sizes)[-2:]
    return summary_layout((height, width), channels, filters, ratio, layout)


def _exact(ratio: float) -> Fraction:
    """As a fraction, so that 1.1 or 5/3 floor as they do on paper."""
    return Fraction(check_ratio(ratio)).limit_denominator(10**6)


def _aligned_stride(channels: int, most: int) -> int:
    if most >= channels:
        return most // channels * channels
    return max((d for d in range(1, most + 1) if channels % d == 0), default=0)
