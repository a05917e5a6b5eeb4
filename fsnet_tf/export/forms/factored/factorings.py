"""The ways to compute an FS convolution from a product and a sum of shifted slices.

A filter is cut into *units*: its taps, its lines of taps, or the whole of it. Unit `u` of filter
`i` starts at `i * s + u * length` in the summary, for the filter stride `s`. Units whose starts
agree modulo `s` read the same rows, one *plane*, only shifted by some filters. So each pixel is
multiplied by each plane once, and an output is the sum of one shifted product for each unit.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fsnet_tf.export.forms.factored import products
from fsnet_tf.export.forms.factored.convolution import Axis, Convolution
from fsnet_tf.export.forms.factored.program import INPUT, Program, Rows, Step
from fsnet_tf.export.forms.factored.sums import Plane, Term, read_terms
from fsnet_tf.summary.layout import SummaryLayout

_HEIGHT, _WIDTH = 1, 2
# The axes that lie inside a unit.
_UNITS = {"taps": (), "lines": (_WIDTH,), "patches": (_WIDTH, _HEIGHT)}
# Beyond these a layer would be hundreds of operators, which never pays.
_MOST_PIECES = 128
_MOST_GROUPS = 64
_MOST_UNITS = 81
# The sizes of XNNPACK's depthwise kernels, each of which takes as long with fewer taps.
_LAST_TERMS = (3, 9)
# Beyond this ratio, pieces of one stride are too many, and many rows only repeat the first ones.
HIGH_RATIO = 9
# Longer pieces are tried if there are then no more than these.
_MOST_LONG_PIECES = 32


class Factoring(NamedTuple):
    """One way.

    Attributes:
        unit: a key of `_UNITS`.
        overlap: what becomes of rows that are longer than the filter stride. They are "stored"
            each for itself, or cut into "pieces", perhaps with the "tail" apart.
        sums: "joint" has one product for all planes, and "apart" has one each. "flat" also takes
            a line of the picture as one long pixel, which a slice copies at once.
        last_terms: the most that the closing depthwise convolution adds up.
        strides: how many filter strides long a piece is. With 2, a layer is stored as one of
            half its ratio would be.
        repeats: whether rows beyond the summary's end take the products of those at its start.
        packed: whether the weights have 4 bits.
    """

    unit: str
    overlap: str
    sums: str
    last_terms: int
    strides: int
    repeats: bool
    packed: bool

    def __str__(self) -> str:
        return f"by {self.unit}" + ("" if self.overlap == "stored" else ", in pieces")


class _Unit(NamedTuple):
    phase: tuple[int, ...]  # Which of the pixels it meets, in a layer with strides.
    start: int  # Of its plane in the summary, from the first filter's start.
    offset: tuple[int, ...]


def programs_for(convolution: Convolution, packed: bool) -> dict[Factoring, tuple[Step, ...]]:
    layout = convolution.layout
    programs: dict[tuple[Step, ...], Factoring] = {}
    if convolution.groups > _MOST_GROUPS:
        return {}
    can_repeat = layout.ratio > HIGH_RATIO and layout.length % layout.filter_stride == 0
    repeats = (False, True) if can_repeat else (False,)
    lengths = (layout.channels, layout.kernel_size[1] * layout.channels, layout.filter_size)
    for unit, length in zip(_UNITS, lengths, strict=True):
        if layout.filter_size // length > _MOST_UNITS:
            continue
        ways = ("apart", "joint", "flat") if convolution.groups == 1 else ("apart", "joint")
        for (overlap, strides), way, terms, repeat in itertools.product(
            _cuts(layout, length), ways, _LAST_TERMS, repeats
        ):
            factoring = Factoring(unit, overlap, way, terms, strides, repeat, packed)
            programs.setdefault(_Builder(convolution, factoring, length).steps(), factoring)
    return {factoring: steps for steps, factoring in programs.items()}


def _cuts(layout: SummaryLayout, length: int) -> Iterator[tuple[str, int]]:
    """Yields each `overlap` and `strides` that a unit of this length can have."""
    yield "stored", 1
    strides, most = 1, _MOST_PIECES
    while (size := strides * layout.filter_stride) < length:
        if length <= most * size:
            yield "pieces", strides
            if length % size:
                yield "tail", strides
        if layout.ratio <= HIGH_RATIO:
            return
        strides, most = 2 * strides, _MOST_LONG_PIECES


class _Builder:
    def __init__(self, convolution: Convolution, factoring: Factoring, length: int) -> None:
        self._convolution, self._factoring, self._length = convolution, factoring, length
        self._program = Program(convolution.input_shape)
        self._axes = dict(zip((_HEIGHT, _WIDTH), convolution.axes, strict=True))
        self._inside = _UNITS[factoring.unit]
        self._filters = convolution.layout.filters // convolution.groups
        self._stride = convolution.layout.filter_stride
        self._period = convolution.layout.length // self._stride if factoring.repeats else None
        self._units = self._list_units()
        self._rows = self._filters + max(unit.offset[2] for unit in self._units)

    def steps(self) -> tuple[Step, ...]:
        program, convolution = self._program, self._convolution
        stacked = program.join([self._group(group) for group in range(convolution.groups)])
        result = program.gains(stacked, program.shape(stacked)[1] // convolution.output_shape[1])
        return program.steps_to(program.along(result, 3, 0, convolution.layout.filters))

    def _list_units(self) -> list[_Unit]:
        def places(number: int, axis: Axis) -> list[tuple[int, int]]:
            if number in self._inside:
                return [(0, 0)]
            return [divmod(axis.place(tap), axis.stride) for tap in range(axis.taps)]

        units = []
        grid = itertools.product(*itertools.starmap(places, self._axes.items()))
        for number, ((line, line_phase), (pixel, pixel_phase)) in enumerate(grid):
            shift, start = divmod(number * self._length, self._stride)
            units.append(_Unit((line_phase, pixel_phase), start, (line, pixel, shift)))
        return units

    def _group(self, group: int) -> int:
        channels = self._convolution.layout.channels
        images = self._program.along(INPUT, 3, group * channels, channels)
        first = group * self._filters * self._stride
        if len(self._units) == 1:
            starts = range(first, first + self._filters * self._stride, self._stride)
            return self._stack(self._multiply(images, self._units[0].phase, [starts]))
        planes = self._planes(images, first)
        terms = [Term(planes[unit.phase, unit.start], unit.offset) for unit in self._units]
        sizes = (*self._convolution.output_shape[1:3], self._filters)
        if self._factoring.sums == "flat":
            terms, sizes = list(map(self._flat, terms)), (sizes[0], 1, sizes[1] * self._rows)
        return self._stack(read_terms(self._program, terms, sizes, self._factoring.last_terms))

    def _flat(self, term: Term) -> Term:
        """The channels beyond the filters are then added too, and cut off at the end."""
        assert isinstance(term.source, Plane)
        tensor, (line, pixel, shift) = term.source.tensor, term.offset
        lines = self._program.reshape(tensor, (*self._program.shape(tensor)[:2], 1, -1))
        return Term(Plane(lines), (line, 0, pixel * self._rows + shift))

    def _stack(self, terms: Sequence[int]) -> int:
        """Puts the last terms' lines below each other, where a depthwise kernel meets them."""
        program, (batch, height, width, _) = self._program, self._convolution.output_shape
        shares = np.array_split(terms, min(len(terms), self._factoring.last_terms))
        joined = program.join([program.add_up(share.tolist()) for share in shares], _WIDTH)
        return program.reshape(joined, (batch, height * len(shares), width, -1))

    def _planes(self, images: int, first: int) -> dict[tuple[tuple[int, ...], int], Plane]:
        def rows_of(start: int) -> range:
            return range(first + start, first + start + self._rows * self._stride, self._stride)

        keys = sorted({(unit.phase, unit.start) for unit in self._units})
        phases = {phase for phase, _ in keys}
        # Phases share their planes' weights, which they could not if these were joined.
        if (self._factoring.sums, self._factoring.overlap, len(phases)) == ("joint", "stored", 1):
            (joint,) = self._multiply(images, phases.pop(), [rows_of(start) for _, start in keys])
            return {key: Plane(joint, i * self._rows) for i, key in enumerate(keys)}
        terms = {key: self._multiply(images, key[0], [rows_of(key[1])]) for key in keys}
        return {key: Plane(self._program.add_up(terms[key])) for key in keys}

    def _multiply(self, images: int, phase: Sequence[int], starts: Sequence[range]) -> list[int]:
        """Returns terms, whose sum is the product of each unit of the picture with each row."""
        program, overlap, packed = self._program, self._factoring.overlap, self._factoring.packed
        if (overlap, packed, self._period) == ("stored", False, None) and len(self._inside) < 2:
            return [self._convolve(images, phase, starts)]
        for (number, axis), start in zip(self._axes.items(), phase, strict=True):
            if number not in self._inside:
                count = max(1, -(-(axis.size - start) // axis.stride))
                images = products.every_nth(program, images, number, start, count, axis.stride)
        for number in self._inside:
            images = products.side_by_side(program, images, number, self._axes[number])
        if overlap == "stored":
            product = products.multiply(program, images, tuple(starts), packed, self._period)
            return [program.along(product, 3, 0, sum(map(len, starts)))]
        cut = self._factoring.strides, overlap == "tail"
        return products.multiply_in_pieces(program, images, starts[0], packed, self._period, *cut)

    def _convolve(self, images: int, phase: Sequence[int], starts: Sequence[range]) -> int:
        """A convolution takes its strides, and gathers a line's taps, with no copy."""
        corner, width = list(phase), self._axes[_WIDTH]
        sizes = [
            max(axis.size - at, 1) for axis, at in zip(self._axes.values(), phase, strict=True)
        ]
        rows = Rows(tuple(starts), self._length, strides=self._convolution.strides)
        if self._inside:
            corner[1], sizes[1] = width.place(0), width.reach
            rows = rows._replace(taps=width.taps, dilation=width.dilation)
        channels = self._program.shape(images)[3]
        window = self._program.window(images, (*corner, 0), (*sizes, channels))
        return self._program.product(window, rows)
