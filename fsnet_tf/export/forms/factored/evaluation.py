"""Runs a program in NumPy, without rounding."""

from collections.abc import Iterator, Sequence

import numpy as np

from fsnet_tf.export.forms.factored.program import ENDINGS, Step


class Evaluator:
    def __init__(self, steps: Sequence[Step], summary: np.ndarray) -> None:
        self._steps = steps
        products = {step.detail for step in steps if step.operator == "PRODUCT"}
        self._weights = {rows: rows.read(summary).T.astype(np.float32) for rows in products}
        self._last_reader = {i: number for number, step in enumerate(steps) for i in step.inputs}

    def run(self, images: np.ndarray) -> Iterator[np.ndarray]:
        """Yields each step's tensor up to the ending, and keeps it only while a step needs it."""
        alive: dict[int, np.ndarray] = {}
        for number, step in enumerate(self._steps):
            if step.operator in ENDINGS:
                return
            alive[number] = self._take(step, [alive[i] for i in step.inputs]) if number else images
            yield alive[number]
            alive = {i: x for i, x in alive.items() if self._last_reader.get(i, 0) > number}

    def _take(self, step: Step, inputs: list[np.ndarray]) -> np.ndarray:
        first = inputs[0]
        match step.operator:
            case "PRODUCT":
                return self._product(step, first)
            case "SLICE":
                return first[
                    *(slice(a, a + n) for a, n in zip(step.detail, step.shape, strict=True))
                ]
            case "PAD":
                return np.pad(first, step.detail)
            case "RESHAPE":
                return first.reshape(step.shape)
            case "ADD":
                return first + inputs[1]
            case _:
                return np.concatenate(inputs, step.detail)

    def _product(self, step: Step, images: np.ndarray) -> np.ndarray:
        rows, width = step.detail, step.shape[2]
        down, across = rows.strides
        starts = range(0, rows.taps * rows.dilation, rows.dilation)
        taps = [images[:, ::down, start::across][:, :, :width] for start in starts]
        pixels = np.concatenate(taps, axis=3).reshape(-1, rows.shape[1])
        return (pixels @ self._weights[rows]).reshape(step.shape)
