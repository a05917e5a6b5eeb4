"""Multiplies each pixel by rows of the summary."""

from fsnet_tf.export.forms.factored.convolution import Axis
from fsnet_tf.export.forms.factored.program import Program, Rows


def multiply(
    program: Program, pixels: int, starts: tuple[range, ...], packed: bool, period: int | None
) -> int:
    """With rows as long as a pixel, each stored for itself. Packed rows fill whole bytes.

    If one range's rows repeat after a `period`, the products are repeated instead, and may then
    be more than were asked for.
    """
    length, copies = program.shape(pixels)[3], 1
    if period and len(starts) == 1:
        starts, copies = (starts[0][:period],), -(-len(starts[0]) // period)
    zeros = length % 2 if packed else 0
    pixels = program.along(pixels, 3, 0, length + zeros)
    return program.join([program.product(pixels, Rows(starts, length, zeros_after=zeros))] * copies)


def multiply_in_pieces(
    program: Program,
    pixels: int,
    starts: range,
    packed: bool,
    period: int | None,
    strides: int,
    tail_apart: bool,
) -> list[int]:
    """With rows that overlap, while storing each weight `strides` times. Returns terms to add.

    Each pixel is cut into pieces of so many filter strides. Piece `k` of row `i` is then piece 0
    of row `i + k * strides`. So all are multiplied by the same short rows, and the results are
    shifted. The last piece is filled up with zeros, or with `tail_apart` has rows of its own.
    """
    batch, height, width, length = program.shape(pixels)
    size, count = strides * starts.step, len(starts)
    pieces = length // size if tail_apart else -(-length // size)
    cut = program.reshape(program.along(pixels, 3, 0, pieces * size), (batch, height, -1, size))
    rows = range(starts.start, starts.stop + (pieces - 1) * size, starts.step)
    products = multiply(program, cut, (rows,), packed, period)
    distance = program.shape(products)[3] + strides
    products = program.reshape(products, (batch, height, width, -1))
    terms = [program.along(products, 3, k * distance, count) for k in range(pieces)]
    if (covered := pieces * size) < length:
        tail = program.along(pixels, 3, covered, length - covered)
        tails = range(starts.start + covered, starts.stop + covered, starts.step)
        terms.append(multiply(program, tail, (tails,), packed, None))
    return terms


def every_nth(program: Program, images: int, axis: int, start: int, count: int, n: int) -> int:
    """Takes `count` lines or pixels. XNNPACK has no strided slice, so this reshapes."""
    phase = start % n
    images = program.along(images, axis, start - phase, count * n)
    shape = list(program.shape(images))
    run = shape[axis + 1]
    shape[axis : axis + 2] = count, n * run
    return program.along(program.reshape(images, shape), axis + 1, phase * run, run)


def side_by_side(program: Program, images: int, axis: int, along: Axis) -> int:
    """Gives each output's pixel the channels of all the taps along this axis."""
    first = along.place(0)
    if along.taps > 1:  # Padded once, not for each tap.
        length = (along.span - 1) // along.stride + along.outputs
        images, first = program.along(images, axis, first, length * along.stride), 0
    taps = [
        every_nth(program, images, axis, first + tap * along.dilation, along.outputs, along.stride)
        for tap in range(along.taps)
    ]
    return program.join(taps)
