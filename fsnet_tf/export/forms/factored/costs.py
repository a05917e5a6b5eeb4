"""What a program adds to a file, and what XNNPACK does to run it."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

from fsnet_tf.export.forms.factored.convolution import Convolution
from fsnet_tf.export.forms.factored.program import INPUT, Rows, Shape, Step

# XNNPACK fills a product's channels, and a depthwise convolution's, up to a multiple of this.
_CHANNEL_TILE = 8
_CACHE_BYTES = 400_000

# An operator's table and its tensor's. Layers of one shape share their constant shapes.
_OPERATOR_BYTES = 130
# A float32 scale and an int32 bias.
_FILTER_BYTES = 8
# Those of the four operators that unpack a product's rows, and of their constants.
_UNPACKING_BYTES = 600
# What 4 bits add in Chromium, in int8 multiply-adds: to unpack a weight, or to each of the
# scalar kernel's.
_TO_UNPACK, _TO_A_SCALAR_PRODUCT = 45, 6
LEAST_PIXELS_TO_UNPACK = -(-_TO_UNPACK // _TO_A_SCALAR_PRODUCT)


def work_of(
    convolution: Convolution, steps: Sequence[Step], packed: bool, filter_tile: int
) -> Counter[str]:
    """Counts each thing that a `Processor` has a time for."""
    work: Counter[str] = Counter()
    readers = Counter(number for step in steps for number in step.inputs)
    readers[INPUT] += 1  # Often a shortcut.
    for number, step in enumerate(steps[1:], start=1):
        size, source = math.prod(step.shape), steps[step.inputs[0]].shape
        if step.operator == "RESHAPE" and max(readers[number], readers[step.inputs[0]]) == 1:
            continue  # Any other is a copy.
        work["operator"] += 1
        work["shared code"] += size
        match step.operator:
            case "PRODUCT" | "WHOLE":
                taps, channels = _kernel_of(convolution, step)
                outputs = math.prod(step.shape[:3]) * _tiled(step.shape[3], filter_tile)
                kind = "multiply-add at 4 bits" if packed else "multiply-add"
                work[kind] += outputs * taps * _tiled(channels, _CHANNEL_TILE)
                work["tap of a product"] += outputs * taps * (taps > 1)
                work["product"] += outputs
            case "ADD":
                work["addition"] += size
            case "GAINS":
                outputs = math.prod(step.shape[:3]) * _tiled(step.shape[3], _CHANNEL_TILE)
                work[f"depthwise sum of {3 if step.detail <= 3 else 9}"] += outputs
            case "SLICE" | "CONCATENATION":
                work["copied code"] += size
                work["copied code beyond the cache"] += size * (size > _CACHE_BYTES)
                work["copied run"] += _runs_of(step, source)
            case "PAD":
                work["copied code"] += size
                work["padded run"] += math.prod(step.shape[:3])
            case "RESHAPE":
                work["copied code"] += size
    return work


def added_in_browsers(pixels: int, weights: int) -> int:
    """The multiply-adds that take as long as what 4 bits add to a product there."""
    return weights * min(_TO_UNPACK, _TO_A_SCALAR_PRODUCT * pixels)


def unpacking_work(steps: Sequence[Step]) -> Counter[str]:
    products = {step.detail: step for step in steps if step.operator == "PRODUCT"}
    sizes = ((math.prod(x.shape[:3]), math.prod(rows.shape)) for rows, x in products.items())
    return Counter({"multiply-add": sum(itertools.starmap(added_in_browsers, sizes))})


def weights_of(steps: Sequence[Step]) -> int:
    return sum(math.prod(rows.shape) for rows in _stored_rows(steps))


def bytes_of(
    convolution: Convolution, steps: Sequence[Step], packed: bool, unpacks: bool = False
) -> int:
    size = weights_of(steps) // (2 if packed else 1)
    size += _UNPACKING_BYTES * len(_stored_rows(steps)) * (packed and unpacks)
    for step in steps[1:]:
        size += _OPERATOR_BYTES
        if step.operator == "GAINS":
            size += step.shape[3] * (_FILTER_BYTES + step.detail)
        elif step.operator == "WHOLE":  # Its bias has scales of its own.
            size += step.shape[3] * (_FILTER_BYTES + 4 + math.prod(_kernel_of(convolution, step)))
    return size


def _kernel_of(convolution: Convolution, step: Step) -> tuple[int, int]:
    """Returns its taps, and the channels of each."""
    if step.operator == "PRODUCT":
        return step.detail.taps, step.detail.shape[1] // step.detail.taps
    (height, width), pixels = convolution.layout.kernel_size, step.detail
    return height * -(-width // pixels), convolution.layout.channels * pixels


def _stored_rows(steps: Sequence[Step]) -> set[Rows]:
    """Products with the same rows store them once."""
    return {step.detail for step in steps if step.operator == "PRODUCT"}


def _tiled(count: int, tile: int) -> int:
    return -(-count // tile) * tile


def _runs_of(step: Step, source: Shape) -> int:
    """Of codes that lie next to each other in both tensors."""
    if step.operator == "CONCATENATION":
        return len(step.inputs) * math.prod(step.shape[: step.detail])
    cut = max(axis for axis, size in enumerate(source) if size != step.shape[axis])
    return math.prod(step.shape[:cut])
