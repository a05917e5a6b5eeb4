"""The bytes of our operator for tflite-micro. docs/maintainers/file-format.md explains them."""

import math
import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from ai_edge_litert import schema_py_generated as schema

NAME = "FSNET_CONV_2D"
VERSION = 1
LEAST_SHIFT, GREATEST_SHIFT = -31, 30

_HEADER = struct.Struct("<4B4b10H5I")
_HAS_STARTS, _HAS_STEPS = 1, 2
_ACTIVATIONS = schema.ActivationFunctionType
_REAL_RANGES = {
    _ACTIVATIONS.NONE: (-math.inf, math.inf),
    _ACTIVATIONS.RELU: (0, math.inf),
    _ACTIVATIONS.RELU6: (0, 6),
    _ACTIVATIONS.RELU_N1_TO_1: (-1, 1),
}

Pair = tuple[int, int]


class Window(NamedTuple):
    """How the filters move over the image. Each pair is for the height and the width."""

    size: Pair
    strides: Pair
    dilations: Pair
    before: Pair = (0, 0)
    after: Pair = (0, 0)

    def output_sides(self, sides: Pair) -> Pair:
        padded = np.add(sides, self.before) + self.after
        return _pair((padded - self._reach()) // self.strides + 1)

    def padded_as_same(self, sides: Pair) -> "Window":
        """With the padding that TFLite calls SAME."""
        last_start = (np.array(sides) - 1) // self.strides * self.strides
        total = np.maximum(last_start + self._reach() - sides, 0)
        return self._replace(before=_pair(total // 2), after=_pair(total - total // 2))

    def _reach(self) -> np.ndarray:
        return (np.array(self.size) - 1) * self.dilations + 1


@dataclass(frozen=True, eq=False)
class Options:
    """All of a layer but its summary. The arrays but `steps` have an entry for each filter.

    Attributes:
        zero_points: the input's and the output's.
        clamp: the least and the greatest output.
        channels: those of one group.
        biases: less the filter's sum times the input's zero point.
        starts, steps: None where filters lie `filter_stride` apart, and where taps adjoin.
    """

    bits: int
    zero_points: Pair
    clamp: Pair
    window: Window
    channels: int
    filter_stride: int
    length: int
    scratch_bytes: int
    biases: np.ndarray
    multipliers: np.ndarray
    shifts: np.ndarray
    signs: np.ndarray
    starts: np.ndarray | None = None
    steps: np.ndarray | None = None

    def kernel(self, codes: np.ndarray) -> np.ndarray:
        """Returns the signed filters, as (filters, height, width, channels)."""
        filters, taps = len(self.biases), math.prod(self.window.size)
        starts = np.arange(filters) * self.filter_stride if self.starts is None else self.starts
        steps = np.arange(taps) * self.channels if self.steps is None else self.steps
        wrapped = np.resize(codes[: self.length], self.length + self.channels)
        rows = np.lib.stride_tricks.sliding_window_view(wrapped, self.channels)
        taken = rows[(starts[:, None].astype(np.int64) + steps) % self.length]
        signed = taken * self.signs.astype(np.int8)[:, None, None]
        return signed.reshape(filters, *self.window.size, self.channels)

    def encode(self) -> bytes:
        flags = _HAS_STARTS * (self.starts is not None) + _HAS_STEPS * (self.steps is not None)
        size, strides, dilations, (top, left), (bottom, right) = self.window
        header = _HEADER.pack(
            *(VERSION, self.bits, flags, 0, *self.zero_points, *self.clamp),
            *(*size, *strides, *dilations, top, bottom, left, right),
            *(self.channels, len(self.biases), self.filter_stride, self.length, self.scratch_bytes),
        )
        arrays = (self.biases, self.multipliers, self.starts, self.steps)
        words = np.concatenate([array for array in arrays if array is not None])
        last = (self.shifts - LEAST_SHIFT) | (self.signs.astype(np.int32) + 1) << 6
        return header + words.astype("<i4").tobytes() + last.astype(np.uint8).tobytes()

    @classmethod
    def decode(cls, content: bytes) -> "Options":
        """Raises a ValueError that says what is wrong with them, if anything is."""
        if content and content[0] > VERSION:
            raise ValueError(
                f"has version {content[0]}, and this release runs only version {VERSION}. "
                "Upgrade to the release that wrote the file."
            )
        require(len(content) >= _HEADER.size, "its options are cut short")
        fields = _HEADER.unpack_from(content)
        version, bits, flags, spare = fields[:4]
        top, bottom, left, right, channels, filters, stride, length, scratch = fields[14:]
        window = Window(fields[8:10], fields[10:12], fields[12:14], (top, left), (bottom, right))
        is_known = version == VERSION and bits in (4, 8) and flags < 4 and not spare
        require(is_known, "its options have an unknown header")
        require(min(*fields[8:14], channels, filters, stride, length) > 0, "one of its sizes is 0")

        counts = [filters, filters, filters * bool(flags & _HAS_STARTS)]
        counts.append(math.prod(window.size) * bool(flags & _HAS_STEPS))
        size = _HEADER.size + 4 * sum(counts) + filters
        require(len(content) == size, f"its options have {len(content)} bytes, not {size}")
        words = np.frombuffer(content, "<i4", sum(counts), _HEADER.size)
        biases, multipliers, starts, steps = np.split(words, np.cumsum(counts[:-1]))
        last = np.frombuffer(content[-filters:], np.uint8).astype(np.int32)
        shifts, signs = (last & 63) + LEAST_SHIFT, (last >> 6) - 1
        rescales = (multipliers >= 2**30) & (shifts <= GREATEST_SHIFT) & (signs <= 1)
        require(rescales.all(), "a filter's gain is out of range")
        places = np.concatenate([starts, steps, [stride - 1]])
        require(((places >= 0) & (places < length)).all(), "a filter lies outside its summary")
        return cls(
            *(bits, fields[4:6], fields[6:8], window, channels, stride, length, scratch),
            *(biases, multipliers, shifts, signs),
            starts=starts if starts.size else None,
            steps=steps if steps.size else None,
        )


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(f"is damaged: {fault}.")


def pack_codes(codes: np.ndarray, bits: int) -> np.ndarray:
    """At 4 bits there must be an even number. The first of two is a byte's low half."""
    if bits == 8:
        return codes.astype(np.int8)
    low, high = (codes.astype(np.uint8) & 15).reshape(-1, 2).T
    return (low | high << 4).view(np.int8)


def unpack_codes(stored: np.ndarray, bits: int) -> np.ndarray:
    return stored if bits == 8 else np.stack([stored << 4 >> 4, stored >> 4], 1).ravel()


def clamps(scale: float, zero_point: int) -> dict[int, Pair]:
    """Returns each fused activation's least and greatest output, rounded as TFLite rounds them."""

    def codes(ends: tuple[float, float]) -> Pair:
        steps = (np.array(ends, np.float32) / np.float32(scale)).astype(np.float64)
        return _pair(np.clip(np.trunc(steps + np.copysign(0.5, steps)) + zero_point, -128, 127))

    return {activation: codes(ends) for activation, ends in _REAL_RANGES.items()}


def with_four_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    """The operator reads a tensor of fewer axes as if they had ones before them."""
    return (1,) * (4 - len(shape)) + shape


def _pair(values: np.ndarray) -> Pair:
    return int(values[0]), int(values[1])
