"""Checks the choices of `algorithm="auto"`, by timing each against the algorithm it passed over."""

import contextlib
import functools
from collections.abc import Sequence
from typing import Any

import tensorflow as tf

from fsnet_tf.layers import FSConv2D, auto
from fsnet_tf.ops.tracing import traced_as_a_keras_step
from fsnet_tf.support.timing import median_milliseconds

# (batch, side, channels, filters, kernel size, other arguments)
Case = tuple[int, int, int, int, int, dict[str, Any]]
CASES: tuple[Case, ...] = (
    (32, 32, 16, 16, 3, {}),
    (32, 32, 3, 16, 3, {}),
    (2, 8, 3, 16, 3, {}),
    (16, 96, 3, 16, 3, {"strides": 2}),
    (2, 224, 3, 64, 7, {"strides": 2}),
    (32, 32, 16, 32, 3, {"strides": 2}),
    (32, 32, 16, 16, 3, {"ratio": 2}),
    (32, 32, 16, 16, 3, {"ratio": 2, "strides": 2}),
    (16, 32, 32, 32, 3, {"ratio": 16}),
    (16, 32, 16, 16, 5, {}),
    (16, 16, 64, 128, 1, {}),
    (32, 32, 24, 12, 1, {}),
    (16, 28, 64, 128, 1, {"strides": 2}),
    (2, 14, 1024, 256, 1, {}),
    (1, 7, 512, 1024, 1, {}),
    (16, 32, 24, 24, 3, {"layout": "paper"}),
    (16, 16, 64, 64, 3, {"layout": "paper"}),
    (1, 7, 512, 512, 3, {"layout": "paper"}),
    (8, 32, 32, 32, 3, {"dilation_rate": 4}),
    (8, 32, 64, 64, 3, {"groups": 4}),
    (2, 32, 64, 64, 3, {"groups": 64}),
    (16, 32, 32, 32, 3, {"data_format": "channels_first"}),
)

_ALGORITHMS = ("fcfs", "gather")
_LAYERS_IN_A_GRAPH = 3


def _predict(layers: Sequence[FSConv2D], images: tf.Tensor) -> list[tf.Tensor]:
    return [layer(images) for layer in layers]


def _train(layers: Sequence[FSConv2D], images: tf.Tensor, slope: tf.Tensor) -> list[tf.Tensor]:
    is_first_layer = layers[0].summary_layout.channels == 3
    sources = [layer.filter_summary for layer in layers] + [images] * (not is_first_layer)
    with tf.GradientTape() as tape:
        if not is_first_layer:
            tape.watch(images)
        outputs = _predict(layers, images)
    return [*outputs, *tape.gradient(outputs, sources, [slope] * len(outputs))]


def _choice(layer: FSConv2D, output_shape: tuple[int | None, ...], training: bool) -> str:
    with tf.GradientTape() if training else contextlib.nullcontext():
        runs_op = auto.fcfs_is_faster(
            layer.summary_layout, layer.strides, layer.dilation_rate, layer.groups, output_shape
        )
    return "fcfs" if runs_op else "gather"


def against_the_other(case: Case, rounds: int) -> dict[str, Any]:
    batch, side, channels, filters, size, options = case
    first = options.get("data_format") == "channels_first"
    images = tf.random.normal(
        (batch, channels, side, side) if first else (batch, side, side, channels)
    )
    rivals = {}
    for algorithm in _ALGORITHMS:
        layers = [
            FSConv2D(filters, size, padding="same", algorithm=algorithm, **options)
            for _ in range(_LAYERS_IN_A_GRAPH)
        ]
        for layer in layers:
            layer.build(images.shape)
        shape = layer.compute_output_shape(tuple(images.shape))
        for training, step, inputs in (
            (False, _predict, [images]),
            (True, _train, [images, tf.random.normal(shape)]),
        ):
            graph = traced_as_a_keras_step(functools.partial(step, layers))
            rivals[algorithm, training] = functools.partial(graph, *inputs)
    times = median_milliseconds(rivals, rounds)

    def speedup(chosen: str, training: bool) -> float:
        (other,) = set(_ALGORITHMS) - {chosen}
        return times[other, training] / times[chosen, training]

    runs, trains_with = (_choice(layer, shape, training) for training in (False, True))
    settings = "".join(f", {key}={value}" for key, value in options.items())
    return {
        "case": f"{batch} x {side} x {side} x {channels} to {filters}, {size}x{size}{settings}",
        "auto_runs": runs,
        "gather_ms": times["gather", False],
        "auto_ms": times[runs, False],
        "speedup": speedup(runs, False),
        "trains_with": trains_with,
        "speedup_training": speedup(trains_with, True),
    }
