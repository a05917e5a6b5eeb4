"""Benchmarks of single layers."""

from collections.abc import Callable, Mapping
from typing import Any

import tensorflow as tf

from fsnet_tf.layers import FSConv2D
from fsnet_tf.support.timing import median_milliseconds, until_done

# (batch, side, channels)
RESNET_SHAPES = (
    (32, 32, 16),
    (32, 16, 32),
    (32, 8, 64),
    (8, 56, 64),
    (8, 28, 128),
    (8, 14, 256),
    (8, 7, 512),
)
OTHER_SHAPES = (
    (1, 224, 32),
    (1, 56, 64),
    (1, 7, 512),
    (16, 37, 24),
    (5, 45, 48),
    (4, 40, 100),
    (3, 19, 200),
    (64, 4, 256),
    (2, 10, 1024),
)

# Layers in each timed graph. Starting a graph from Python takes as long as a small layer does,
# and a network pays for it once, not at every layer.
DEPTH = 8
_TOLERANCE = 1e-4


def require_agreement(
    ours: Callable[[], list[tf.Tensor]], stock: Callable[[], list[tf.Tensor]]
) -> None:
    """A wrong result is not worth timing. The stock side runs on the CPU, in full float32."""
    with tf.device("CPU"):
        expected = stock()
    for actual, wanted in zip(ours(), expected, strict=True):
        error = float(tf.reduce_max(tf.abs(actual - wanted)) / tf.reduce_max(tf.abs(wanted)))
        if not error <= _TOLERANCE:
            raise RuntimeError(
                f"FCFS differs from the stock convolution by {error:.2g} (relative)."
            )


def compared(shape: tuple[int, int, int], times: Mapping[str, float]) -> dict[str, Any]:
    batch, side, channels = shape
    fastest_peer = min(times["graph"], times["eager"])
    return {
        "case": f"{batch} x {side} x {side} x {channels}",
        "conv2d_ms": fastest_peer / DEPTH,
        "fs_ms": times["fs"] / DEPTH,
        "speedup": fastest_peer / times["fs"],
        "speedup_alone": times["graph alone"] / times["fs alone"],
    }


def against_stock(shape: tuple[int, int, int], rounds: int) -> dict[str, Any]:
    batch, side, channels = shape
    images = tf.random.normal((batch, side, side, channels))
    layer = FSConv2D(channels, 3, padding="same", algorithm="fcfs")
    layer.build(images.shape)
    kernel = layer.kernel

    def stock(x: tf.Tensor) -> tf.Tensor:
        # For one picture, oneDNN is fast only if the kernel is part of the graph.
        is_frozen = batch == 1 and not tf.executing_eagerly()
        return tf.nn.conv2d(x, kernel.numpy() if is_frozen else kernel, 1, "SAME")

    def chain(step: Callable[[tf.Tensor], tf.Tensor], depth: int, graph: bool) -> Callable[[], Any]:
        def run(x: tf.Tensor) -> tf.Tensor:
            for _ in range(depth):
                x = step(x)
            return x

        function = tf.function(run, autograph=False) if graph else run
        return until_done(lambda: function(images))

    require_agreement(lambda: [layer(images)], lambda: [stock(images)])
    times = median_milliseconds(
        {
            "fs": chain(layer, DEPTH, graph=True),
            "graph": chain(stock, DEPTH, graph=True),
            "eager": chain(stock, DEPTH, graph=False),
            "fs alone": chain(layer, 1, graph=True),
            "graph alone": chain(stock, 1, graph=True),
        },
        rounds,
    )
    return compared(shape, times)
