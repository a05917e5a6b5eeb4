"""The Python face of the compiled fast convolution."""

from collections.abc import Sequence

import numpy as np
import tensorflow as tf

from fsnet_lite.support.arguments import one_of, positive_int, positive_pair
from fsnet_tf.ops import gradient, library  # noqa: F401 (importing registers the gradient)


def _padding_attributes(padding: str | Sequence[Sequence[int]]) -> dict[str, object]:
    if isinstance(padding, str):
        same = one_of(padding.lower(), ("same", "valid"), "padding") == "same"
        return {"pad_same": same, "pad_before": (0, 0), "pad_after": (0, 0)}
    pads = np.array(padding, dtype=object)
    if pads.shape != (2, 2) or not all(isinstance(p, int | np.integer) for p in pads.flat):
        raise ValueError(
            '`padding` must be "same", "valid" or ((top, bottom), (left, right)). '
            f"Received: padding={padding!r}"
        )
    before, after = pads.T.tolist()
    return {"pad_same": False, "pad_before": before, "pad_after": after}


def fcfs_conv2d(
    inputs: tf.Tensor,
    summary: tf.Tensor,
    filters: int,
    kernel_size: int | Sequence[int],
    filter_stride: int,
    *,
    strides: int | Sequence[int] = 1,
    padding: str | Sequence[Sequence[int]] = "valid",
    dilations: int | Sequence[int] = 1,
    groups: int = 1,
    bias: tf.Tensor | None = None,
    relu: bool = False,
    name: str | None = None,
) -> tf.Tensor:
    """Convolves images with the filters of a summary, without building the kernel.

    Weight `j` of filter `i` is `summary[(i * filter_stride + j) % len(summary)]`.

    Args:
        inputs: float32, as (batch, height, width, channels).
        summary: a float32 vector.
        filters: the number of output channels.
        kernel_size: an integer, or (height, width).
        filter_stride: the distance between the starts of two filters in the summary.
        strides, dilations: the convolution's own, each an integer or (height, width).
        padding: "same", "valid" or ((top, bottom), (left, right)).
        groups: as in `Conv2D`.
        bias: one value for each filter, added in the same pass.
        relu: whether to apply ReLU in the same pass.
        name: the op's name in a graph.

    Raises:
        OpUnavailableError: if the op is not built for this TensorFlow.

    >>> y = fcfs_conv2d(tf.ones((1, 8, 8, 16)), tf.ones(1024), 32, 3, filter_stride=32)
    >>> tuple(y.shape), float(y[0, 0, 0, 0])
    ((1, 6, 6, 32), 144.0)
    """
    return library.load().ops.FcfsConv2D(
        input=tf.convert_to_tensor(inputs, tf.float32),
        summary=tf.convert_to_tensor(summary, tf.float32),
        bias=[] if bias is None else [tf.convert_to_tensor(bias, tf.float32)],
        filters=positive_int(filters, "filters"),
        filter_stride=positive_int(filter_stride, "filter_stride"),
        groups=positive_int(groups, "groups"),
        kernel_size=positive_pair(kernel_size, "kernel_size"),
        strides=positive_pair(strides, "strides"),
        dilations=positive_pair(dilations, "dilations"),
        relu=bool(relu),
        instruction_set=library.instruction_set(),
        name=name,
        **_padding_attributes(padding),
    )
