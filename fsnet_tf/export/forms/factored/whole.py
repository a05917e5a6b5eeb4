"""The programs that keep a convolution's kernel whole."""

from collections.abc import Iterator

from fsnet_tf.export.forms.factored.convolution import Convolution
from fsnet_tf.export.forms.factored.program import INPUT, Program, Step


def as_it_is(convolution: Convolution) -> tuple[Step, ...]:
    program = Program(convolution.input_shape)
    return program.steps_to(program.whole(INPUT, convolution.output_shape, 1))


def on_wide_pixels(convolution: Convolution) -> Iterator[tuple[Step, ...]]:
    """Takes neighbouring pixels for one: as many as the stride, or a whole line of the kernel.

    XNNPACK fills a tap's channels up to a multiple of 8, so a stem's 3 waste most of its work.
    """
    width = convolution.axes[1]
    if width.taps == 1 or convolution.groups > 1 or max(convolution.dilations) > 1:
        return
    for strides in sorted({1, -(-width.taps // width.stride)}):
        if strides * width.stride > 1:
            yield _with_pixels_of(convolution, strides)


def _with_pixels_of(convolution: Convolution, strides: int) -> tuple[Step, ...]:
    """Pixels of several strides overlap. Those that do not are cut from a line at once."""
    program, (batch, *_, channels) = Program(convolution.input_shape), convolution.input_shape
    height, width = convolution.axes
    size = strides * width.stride
    count = width.outputs if strides > 1 else -(-width.reach // width.stride)
    length = -(-count // strides) * size
    corner = (height.place(0), width.place(0), 0)
    padded = program.window(INPUT, corner, (height.reach, length + size - width.stride, channels))
    shape = (batch, height.reach, -1, size * channels)
    shares = [program.along(padded, 2, at, length) for at in range(0, size, width.stride)]
    wide = program.reshape(program.join([program.reshape(x, shape) for x in shares]), shape)
    result = program.whole(program.along(wide, 2, 0, count), convolution.output_shape, size)
    return program.steps_to(result)
