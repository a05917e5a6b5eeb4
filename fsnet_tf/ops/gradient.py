"""The op's gradient: the stock convolution's, carried back through the gather."""

from collections.abc import Sequence
from dataclasses import dataclass

import tensorflow as tf

from fsnet_tf.layout import SummaryLayout
from fsnet_tf.ops.gather import gather_kernel

_Gradients = tuple[tf.Tensor, tf.Tensor]


@dataclass(frozen=True)
class _Window:
    strides: Sequence[int]
    dilations: Sequence[int]
    same: bool = False
    before: Sequence[int] = (0, 0)
    after: Sequence[int] = (0, 0)


def _dense_gradients(x: tf.Tensor, kernel: tf.Tensor, dy: tf.Tensor, window: _Window) -> _Gradients:
    if max(window.dilations) > 1:
        return _dilated_gradients(x, kernel, dy, window)
    options = {"strides": [1, *window.strides, 1], "padding": "SAME" if window.same else "VALID"}
    if not window.same and any((*window.before, *window.after)):
        (top, left), (bottom, right) = window.before, window.after
        options |= {
            "padding": "EXPLICIT",
            "explicit_paddings": [0, 0, top, bottom, left, right, 0, 0],
        }
    return (
        tf.raw_ops.Conv2DBackpropInput(
            input_sizes=tf.shape(x), filter=kernel, out_backprop=dy, **options
        ),
        tf.raw_ops.Conv2DBackpropFilter(
            input=x, filter_sizes=kernel.shape, out_backprop=dy, **options
        ),
    )


def _dilated_gradients(
    x: tf.Tensor, kernel: tf.Tensor, dy: tf.Tensor, window: _Window
) -> _Gradients:
    """The stock CPU gradients take no dilation, so this moves it into the batch."""
    size, dy_shape = tf.shape(x)[1:3], tf.shape(dy)
    extent = (tf.constant(list(kernel.shape[:2])) - 1) * window.dilations + 1
    before, after = tf.constant(window.before), tf.constant(window.after)
    if window.same:
        total = tf.maximum((dy_shape[1:3] - 1) * window.strides + extent - size, 0)
        before, after = total // 2, total - total // 2
    if max(window.strides) > 1:
        shape = tf.concat([dy_shape[:1], size + before + after - extent + 1, dy_shape[3:]], 0)
        dy = tf.raw_ops.StridedSliceGrad(
            shape=shape, begin=[0] * 4, end=shape, strides=[1, *window.strides, 1], dy=dy
        )
    pads, crops = tf.required_space_to_batch_paddings(
        size, window.dilations, tf.stack([before, after], axis=1)
    )
    dx, dkernel = _dense_gradients(
        tf.space_to_batch(x, window.dilations, pads),
        kernel,
        tf.space_to_batch(dy, window.dilations, crops),
        _Window((1, 1), (1, 1)),
    )
    return tf.batch_to_space(dx, window.dilations, pads), dkernel


def _grouped_gradients(
    x: tf.Tensor, kernel: tf.Tensor, dy: tf.Tensor, window: _Window, groups: int
) -> _Gradients:
    if groups == 1:
        return _dense_gradients(x, kernel, dy, window)
    parts = zip(*(tf.split(tensor, groups, axis=3) for tensor in (x, kernel, dy)), strict=True)
    dxs, dkernels = zip(*(_dense_gradients(a, b, c, window) for a, b, c in parts), strict=True)
    return tf.concat(dxs, axis=3), tf.concat(dkernels, axis=3)


@tf.RegisterGradient("FcfsConv2D")
def _fcfs_gradient(op: tf.Operation, dy: tf.Tensor) -> list[tf.Tensor]:
    x, summary, *bias = op.inputs
    if x.shape[3] is None or summary.shape[0] is None:
        raise ValueError(
            "The gradient of `fcfs_conv2d` needs a known number of channels and summary length. "
            f"Received: inputs.shape={x.shape}, summary.shape={summary.shape}"
        )
    attribute = op.get_attr
    if attribute("relu"):
        dy = tf.raw_ops.ReluGrad(gradients=dy, features=op.outputs[0])
    groups = attribute("groups")
    layout = SummaryLayout(
        tuple(attribute("kernel_size")),
        x.shape[3] // groups,
        attribute("filters"),
        attribute("filter_stride") % summary.shape[0] or summary.shape[0],
        summary.shape[0],
    )
    window = _Window(
        *map(attribute, ("strides", "dilations", "pad_same", "pad_before", "pad_after"))
    )
    with tf.GradientTape() as tape:
        tape.watch(summary)
        kernel = gather_kernel(summary, layout)
    dx, dkernel = _grouped_gradients(x, kernel, dy, window, groups)
    dx.set_shape(x.shape)
    dsummary = tape.gradient(kernel, summary, output_gradients=dkernel)
    return [dx, dsummary, *(tf.raw_ops.BiasAddGrad(out_backprop=dy) for _ in bias)]
