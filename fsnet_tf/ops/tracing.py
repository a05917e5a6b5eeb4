"""Tells whether the calling code runs on this CPU and nowhere else, and if it is training.

Neither TensorFlow nor Keras has a public way to ask. This file holds the
workarounds, and `tests/layers/test_auto.py` fails if one stops working.
"""

from collections.abc import Callable
from typing import Any

import tensorflow as tf
from tensorflow.python.eager import record

# The functions that `fit`, `evaluate` and `predict` trace. They are never saved or converted.
_KERAS_STEPS = frozenset({"one_step_on_data", "one_step_on_data_distributed", "multi_step_on_data"})


def traced_as_a_keras_step(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `tf.function` in which layers run as they do in `fit` and `predict`. Never save it."""

    def one_step_on_data(*args: Any) -> Any:
        return function(*args)

    return tf.function(one_step_on_data, autograph=False)


def runs_on_cpu_kernels() -> bool:
    """True on the CPU, outside XLA."""
    if any(device.device_type != "CPU" for device in tf.config.get_visible_devices()):
        return False
    return tf.executing_eagerly() or tf.__internal__.get_enclosing_xla_context() is None


def runs_only_on_this_cpu() -> bool:
    """True in eager calls and Keras's own steps, on the CPU, outside XLA.

    Any other graph may end up in a SavedModel or a TFLite file. That includes a user's
    `tf.function` inside a step, since its trace is cached and reused by an export.
    """
    if not runs_on_cpu_kernels():
        return False
    if tf.executing_eagerly():
        return True
    graph = tf.compat.v1.get_default_graph()
    while getattr(graph, "is_control_flow_graph", False):  # Such as a recurrent layer's loop.
        graph = graph.outer_graph
    return getattr(graph, "name", None) in _KERAS_STEPS


def gradients_are_recorded() -> bool:
    """True under a `GradientTape`, as in a step of `fit`."""
    return bool(record.could_possibly_record())
