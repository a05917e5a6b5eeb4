"""Chooses the int8 levels of a program's products and sums, from the values that they take."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fsnet_tf.export.forms.factored.evaluation import Evaluator
from fsnet_tf.export.forms.factored.program import ROUNDING, Step
from fsnet_tf.export.histogram import Histogram

# XNNPACK refuses a sum whose operands' scales are too far from its own.
_WIDEST_RATIO = 128


class Levels(NamedTuple):
    """Code `c` stands for `(c - zero) * step`."""

    step: float
    zero: int


class Histograms:
    """Its memory is the same for any number of samples."""

    def __init__(self, steps: Sequence[Step], codes: np.ndarray) -> None:
        self._evaluator, self._groups = Evaluator(steps, codes), _groups_of(steps)
        self._rounding = {n for n, step in enumerate(steps) if step.operator in ROUNDING}
        products = (step for step in steps if step.operator == "PRODUCT")
        self.multiply_adds = sum(math.prod(step.shape) * step.detail.shape[1] for step in products)
        self._histograms = {self._groups[n]: Histogram() for n in self._rounding}

    def add(self, images: np.ndarray) -> None:
        for number, values in enumerate(self._evaluator.run(images.astype(np.float32))):
            if number in self._rounding:
                self._histograms[self._groups[number]].add(values)

    def levels(self, input_step: float) -> dict[int, Levels]:
        """For each step from the first product to the ending."""
        ranges = {group: some.least_error_range() for group, some in self._histograms.items()}
        # Nor does XNNPACK rescale a product by 256 or more, as one that is always 0 would ask.
        widest = max(high - low for low, high in ranges.values())
        least = max(widest / _WIDEST_RATIO, input_step)
        levels = {}
        for group, (low, high) in ranges.items():
            step = max(high - low, least) / 255
            levels[group] = Levels(step, round(-128 - low / step))
        return {n: levels[group] for n, group in enumerate(self._groups) if group in levels}


def _groups_of(steps: Sequence[Step]) -> list[int]:
    """Labels the tensors alike that must share their levels, since one is a copy of the other."""
    groups: list[int] = []
    for number, step in enumerate(steps):
        copied = set() if step.operator in ROUNDING else {groups[i] for i in step.inputs}
        groups = [number if group in copied else group for group in groups] + [number]
    return groups
