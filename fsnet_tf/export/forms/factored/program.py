"""A few builtin operators on 4-D tensors, before they have scales or a file."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

Shape = tuple[int, ...]
INPUT = 0
# Their results have levels of their own. All but the endings, below, only copy codes.
ROUNDING = ("PRODUCT", "ADD")
# A program has one of these, which applies the gains, the bias and the activation.
ENDINGS = ("GAINS", "WHOLE")
# PAD makes a call for each pixel. With more than these, two reshapes are worth their bytes.
_MOST_PIXELS_TO_PAD = 256
# XNNPACK leaves a CONCATENATION of more to the interpreter, which splits its partition.
_MOST_JOINED = 4


class Rows(NamedTuple):
    """The weights of a product: stretches of the summary, each of `length` weights.

    A row with several `taps` lies along a line of the picture, as a 1xN convolution's does.
    With `strides`, the product passes over lines and pixels as that does.
    """

    starts: tuple[range, ...]
    length: int
    taps: int = 1
    strides: tuple[int, int] = (1, 1)
    dilation: int = 1
    zeros_after: int = 0

    @property
    def shape(self) -> tuple[int, int]:
        return sum(map(len, self.starts)), self.length + self.zeros_after

    def read(self, summary: np.ndarray) -> np.ndarray:
        places = np.concatenate(self.starts)[:, None] + np.arange(self.length)
        return np.pad(summary[places % len(summary)], ((0, 0), (0, self.zeros_after)))


class Step(NamedTuple):
    """One operator.

    | operator | `detail` |
    | --- | --- |
    | PRODUCT, a convolution with shared rows | its `Rows` |
    | GAINS, a depthwise convolution | how many lines it adds up |
    | WHOLE, the convolution itself | how many pixels its input has as one |
    | SLICE | the corner |
    | PAD | (before, after) for each axis |
    | CONCATENATION | the axis |
    | ADD, RESHAPE | None |
    """

    operator: str
    inputs: tuple[int, ...]
    shape: Shape
    detail: Any = None


class Program:
    """A tensor is the number of the step that makes it. The last one is the result.

    A step that would change nothing, or repeat an earlier one, is not added.
    """

    def __init__(self, input_shape: Shape) -> None:
        self.steps = [Step("INPUT", (), input_shape)]
        self._numbers: dict[Step, int] = {}

    def shape(self, tensor: int) -> Shape:
        return self.steps[tensor].shape

    def _add(self, step: Step) -> int:
        if step not in self._numbers:
            self._numbers[step] = len(self.steps)
            self.steps.append(step)
        return self._numbers[step]

    def product(self, tensor: int, rows: Rows) -> int:
        batch, height, width, _ = self.shape(tensor)
        height = (height - 1) // rows.strides[0] + 1
        width = (width - (rows.taps - 1) * rows.dilation - 1) // rows.strides[1] + 1
        return self._add(Step("PRODUCT", (tensor,), (batch, height, width, rows.shape[0]), rows))

    def window(self, tensor: int, corner: Iterable[int], sizes: Iterable[int]) -> int:
        """Cuts a box out of the last three axes. What lies outside the tensor is zero."""
        shape = self.shape(tensor)
        low, wanted = np.array([0, *corner]), (shape[0], *map(int, sizes))
        high = low + wanted
        if (np.maximum(low, 0) >= np.minimum(high, shape)).any():  # A SLICE can't be empty.
            around = np.minimum(low, 0)
            tensor = self.window(tensor, around[1:], (np.maximum(high, shape) - around)[1:])
            return self.window(tensor, (low - around)[1:], wanted[1:])
        first, last = np.maximum(low, 0), np.minimum(high, shape)
        if (inside := tuple((last - first).tolist())) != shape:
            tensor = self._add(Step("SLICE", (tensor,), inside, tuple(first.tolist())))
        if inside != wanted:
            margins = tuple(zip((first - low).tolist(), (high - last).tolist(), strict=True))
            tensor = self._pad(tensor, wanted, margins)
        return tensor

    def _pad(self, tensor: int, shape: Shape, margins: tuple[tuple[int, int], ...]) -> int:
        batch, height, width, channels = self.shape(tensor)
        if any(margins[3]) or not any(margins[2]) or height * width <= _MOST_PIXELS_TO_PAD:
            return self._add(Step("PAD", (tensor,), shape, margins))
        lines = self.reshape(tensor, (batch, height, 1, -1))
        corner = (-margins[1][0], 0, -margins[2][0] * channels)
        return self.reshape(self.window(lines, corner, (shape[1], 1, shape[2] * channels)), shape)

    def along(self, tensor: int, axis: int, start: int, size: int) -> int:
        """A `window` that leaves the other axes whole."""
        corner, sizes = [0, 0, 0, 0], list(self.shape(tensor))
        corner[axis], sizes[axis] = start, size
        return self.window(tensor, corner[1:], sizes[1:])

    def reshape(self, tensor: int, shape: Sequence[int]) -> int:
        """One size may be -1."""
        if self.steps[tensor].operator == "RESHAPE":
            (tensor,) = self.steps[tensor].inputs
        free = math.prod(self.shape(tensor)) // abs(math.prod(shape))
        shape = tuple(free if size < 0 else size for size in shape)
        if shape == self.shape(tensor):
            return tensor
        return self._add(Step("RESHAPE", (tensor,), shape))

    def add_up(self, tensors: Sequence[int]) -> int:
        """In a balanced tree, whose partial sums are the smallest, and so the least rounded."""
        if len(tensors) == 1:
            return tensors[0]
        half = len(tensors) // 2
        pair = self.add_up(tensors[:half]), self.add_up(tensors[half:])
        return self._add(Step("ADD", pair, self.shape(pair[0])))

    def join(self, tensors: Sequence[int], axis: int = 3) -> int:
        if len(tensors) == 1:
            return tensors[0]
        parts, first = list(tensors), 0
        while (excess := len(parts) - _MOST_JOINED) > 0:  # As few as can be are copied twice.
            count = min(excess + 1, _MOST_JOINED)
            first = first if first + count <= len(parts) else 0
            parts[first : first + count] = [self.join(parts[first : first + count], axis)]
            first += 1
        shape = list(self.shape(parts[0]))
        shape[axis] = sum(self.shape(part)[axis] for part in parts)
        return self._add(Step("CONCATENATION", tuple(parts), tuple(shape), axis))

    def gains(self, tensor: int, lines: int) -> int:
        batch, height, width, channels = self.shape(tensor)
        return self._add(Step("GAINS", (tensor,), (batch, height // lines, width, channels), lines))

    def whole(self, tensor: int, shape: Shape, pixels_as_one: int) -> int:
        return self._add(Step("WHOLE", (tensor,), shape, pixels_as_one))

    def steps_to(self, result: int) -> tuple[Step, ...]:
        """Returns those that the result needs, renumbered, each as late as it can be."""
        numbers, steps = {INPUT: INPUT}, [self.steps[INPUT]]

        def visit(tensor: int) -> int:
            if tensor not in numbers:
                inputs = tuple(map(visit, self.steps[tensor].inputs))
                numbers[tensor] = len(steps)
                steps.append(self.steps[tensor]._replace(inputs=inputs))
            return numbers[tensor]

        visit(result)
        return tuple(steps)
