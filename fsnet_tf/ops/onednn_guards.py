"""Keeps TensorFlow's convolutions away from the shapes on which oneDNN crashes or crawls.

In TensorFlow 2.22 oneDNN writes past a buffer for one kind of shape, which gives wrong gradients
or a crash. For several others it has only its reference kernel, which can be a hundred times
slower. Any layer can meet them, ours or not.

Every layer and gradient reaches oneDNN through a few functions of `gen_nn_ops`, which is not
public, so `install` wraps those. The results stay the same, up to rounding.
`tests/ops/test_onednn_guards.py` fails if a guard stops working.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import tensorflow as tf
from tensorflow.python.ops import gen_nn_ops

from fsnet_tf.ops import onednn, tracing

Op = Callable[..., tf.Tensor]
Arguments = dict[str, Any]

_WIDEST_FAST_KERNEL = 13
_COLOURS = 3


def install() -> None:
    """Does nothing if oneDNN is off."""
    if not onednn.is_on():
        return
    for name, guard in {
        "conv2d": _convolution,
        "conv2d_backprop_filter": _kernel_gradient,
        "conv3d_backprop_filter_v2": _kernel_gradient,
        "depthwise_conv2d_native_backprop_filter": _depthwise_kernel_gradient,
        "depthwise_conv2d_native_backprop_input": _depthwise_input_gradient,
    }.items():
        setattr(gen_nn_ops, name, _guarded(getattr(gen_nn_ops, name), guard))


def _guarded(op: Op, guard: Callable[[Op, Arguments], tf.Tensor]) -> Op:
    names = list(inspect.signature(op).parameters)

    @functools.wraps(op)
    def guarded(*args: Any, **kwargs: Any) -> tf.Tensor:
        return guard(op, dict(zip(names, args, strict=False), **kwargs))

    return guarded


def _convolution(op: Op, arguments: Arguments) -> tf.Tensor:
    """A batch of one takes the reference kernel, so it runs as a batch of two."""
    images = arguments["input"]
    shape = _shape_of(images)
    may_be_one = bool(shape.rank) and shape[0] in (1, None)
    if not (may_be_one and _is_float32(images) and _is_not_for_a_file()):
        return op(**arguments)
    # A free batch may turn out to be one. For any other, neither the tile nor the slice copies.
    batch = shape[0] or tf.shape(images)[0]
    copies = 2 if shape[0] else tf.where(batch == 1, 2, 1)
    batch_of_two = tf.tile(images, [copies, 1, 1, 1])
    if not shape[0]:
        batch_of_two.set_shape(shape)
    return op(**arguments | {"input": batch_of_two})[:batch]


def _is_not_for_a_file() -> bool:
    """A file made from a guarded graph would do the work twice. Training is not exported."""
    is_training = tracing.gradients_are_recorded() and tracing.runs_on_cpu_kernels()
    return is_training or tracing.runs_only_on_this_cpu()


def _kernel_gradient(op: Op, arguments: Arguments) -> tf.Tensor:
    images, kernel = arguments["input"], _shape_given_by(arguments["filter_sizes"])
    # TensorFlow gives oneDNN no gradient with explicit padding.
    if _text(arguments["padding"]) == "EXPLICIT" or not kernel.is_fully_defined():
        return op(**arguments)
    *window, channels, _ = kernel
    strides = arguments["strides"]
    if max(window) == 1 and max(strides) > 1:
        # oneDNN would gather these pixels into a buffer that is too small for a few channels.
        pixels_read = images[tuple(slice(None, None, stride) for stride in strides)]
        return op(**arguments | {"input": pixels_read, "strides": [1] * len(strides)})
    _, *sizes, image_channels = _shape_of(images).with_rank(kernel.rank)
    is_under_kernel = any(size and size < side for size, side in zip(sizes, window, strict=True))
    has_groups = image_channels != channels  # TensorFlow's own kernel does not take them.
    if (is_under_kernel or window[-1] > _WIDEST_FAST_KERNEL) and not has_groups:
        return _without_onednn(op, arguments, "input")
    return op(**arguments)


def _depthwise_kernel_gradient(op: Op, arguments: Arguments) -> tf.Tensor:
    *_, channels = _shape_of(arguments["input"]).with_rank(4)
    if channels == _COLOURS:
        return _without_onednn(op, arguments, "input")
    return _kernel_gradient(op, arguments)


def _depthwise_input_gradient(op: Op, arguments: Arguments) -> tf.Tensor:
    *_, multiplier = _shape_of(arguments["filter"]).with_rank(4)
    if multiplier != 1 and max(arguments["strides"]) > 1:
        return _without_onednn(op, arguments, "filter")
    return op(**arguments)


def _without_onednn(op: Op, arguments: Arguments, operand: str) -> tf.Tensor:
    """oneDNN has no float64, so TensorFlow computes such a gradient with its own kernel."""
    has_own_kernel = (
        _text(arguments.get("data_format") or "NHWC").endswith("C")
        and max(arguments.get("dilations") or [1]) == 1
    )
    if not (has_own_kernel and _is_float32(arguments[operand]) and tracing.runs_on_cpu_kernels()):
        return op(**arguments)
    doubles = {name: tf.cast(arguments[name], tf.float64) for name in (operand, "out_backprop")}
    return tf.cast(op(**arguments | doubles), tf.float32)


def _shape_of(value: Any) -> tf.TensorShape:
    return tf.TensorShape(getattr(value, "shape", None))


def _shape_given_by(sizes: Any) -> tf.TensorShape:
    """What is known, while tracing, of a shape that is passed as a tensor."""
    sizes = tf.convert_to_tensor(sizes)
    if tf.is_symbolic_tensor(sizes) and sizes.op.type == "ShapeN":
        return sizes.op.inputs[sizes.value_index].shape
    return tf.TensorShape(tf.get_static_value(sizes))


def _is_float32(value: Any) -> bool:
    return tf.float32 == getattr(value, "dtype", None)


def _text(attribute: str | bytes) -> str:
    return tf.compat.as_str(attribute)
