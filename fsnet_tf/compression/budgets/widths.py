"""Finds the widest network whose file fits a budget."""

import bisect
import math
from collections.abc import Callable
from typing import Any

import keras

from fsnet_lite.support.progress import Progress
from fsnet_tf.compression.budgets.file_size import most_bytes
from fsnet_tf.compression.budgets.parsing import too_small
from fsnet_tf.export.wanted import WantedFile

# A width is a number of steps, each of which adds a channel to a stage of 64.
_STEPS_A_WIDTH = 64
_FEWEST_STEPS = 4


class WidthSearch:
    """`build` makes the network of a width."""

    def __init__(
        self,
        name: str,
        build: Callable[[float], keras.Model],
        wanted: WantedFile,
        progress: Progress,
    ) -> None:
        self._name, self._build, self._wanted, self._progress = name, build, wanted, progress
        self._sizes: dict[int, int] = {}
        self._sizes_by_shapes: dict[tuple[Any, ...], int] = {}

    def smallest_budget(self) -> int:
        return self._size_of(_FEWEST_STEPS)

    def fits(self, width: float, budget: int) -> bool:
        return self._size_of(round(width * _STEPS_A_WIDTH)) <= budget

    def widest_within(self, budget: int) -> float:
        if budget < self.smallest_budget():
            raise too_small(budget, self._name, "at this depth", self.smallest_budget())
        return largest_within(budget, self._size_of, _FEWEST_STEPS) / _STEPS_A_WIDTH

    def _size_of(self, steps: int) -> int:
        if steps not in self._sizes:
            width = steps / _STEPS_A_WIDTH
            self._progress(f"sizing {self._name}: trying the width {width:.2f}")
            model = self._build(width)
            # Where channels are rounded, several widths give one network.
            shapes = tuple(weight.shape for weight in model.weights)
            if shapes not in self._sizes_by_shapes:
                self._sizes_by_shapes[shapes] = most_bytes(model, self._wanted)
            self._sizes[steps] = self._sizes_by_shapes[shapes]
        return self._sizes[steps]


def widest_that(fits: Callable[[float], bool], most: float) -> float:
    """Returns a width up to `most` that fits while the next does not, or else the least width."""
    if fits(most):
        return most
    steps = range(_FEWEST_STEPS + 1, round(most * _STEPS_A_WIDTH))
    fitting = bisect.bisect(steps, False, key=lambda count: not fits(count / _STEPS_A_WIDTH))
    return (_FEWEST_STEPS + fitting) / _STEPS_A_WIDTH


def largest_within(budget: int, size_of: Callable[[int], int], least: int) -> int:
    """Returns a number that fits while the next does not. `least` must fit.

    Each size costs an export, so this interpolates: bytes grow as the square of the width.
    """
    sizes = {least: size_of(least)}
    fits, too_large, guess = least, math.inf, 8 * least
    while too_large > fits + 1:
        guess = int(min(max(guess, fits + 1), too_large - 1, 8 * fits))
        sizes[guess] = size_of(guess)
        fits, too_large = (guess, too_large) if sizes[guess] <= budget else (fits, guess)
        a, b = list(sizes)[-2:]
        slope = (sizes[b] - sizes[a]) / (b**2 - a**2)
        if slope > 0:
            guess = math.isqrt(max(0, int(b**2 + (budget - sizes[b]) / slope)))
        else:
            guess = int(min(2 * b, (fits + too_large) / 2))
    return fits
