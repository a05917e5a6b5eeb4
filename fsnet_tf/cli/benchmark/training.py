"""Benchmarks of training: a layer's forward and backward passes, and a step of `fit`."""

import functools
import itertools
import multiprocessing
import re
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import keras
import tensorflow as tf

from fsnet_tf.cli.benchmark.forms import is_memory_measurable
from fsnet_tf.cli.benchmark.layers import DEPTH, compared, require_agreement
from fsnet_tf.layers import FSConv2D
from fsnet_tf.models import darts, resnet
from fsnet_tf.networks.expansion import dense_twin, stock_batch_norm
from fsnet_tf.networks.structure import copy_model
from fsnet_tf.support.timing import median_milliseconds, until_done

# (depth, side, batch)
FIT_CASES = ((20, 32, 128), (18, 224, 16))
DFS_NETWORKS: dict[str, tuple[Callable[..., keras.Model], int, int]] = {
    "ResNet-20": (functools.partial(resnet, 20), 32, 128),
    "ResNet-18": (functools.partial(resnet, 18), 224, 16),
    "DARTS, 8 cells": (functools.partial(darts, cells=8), 32, 32),
}

_STEPS_FOR_MEMORY = 4


def _gradients(layers: Sequence[keras.Layer], images: tf.Tensor, dy: tf.Tensor) -> list[tf.Tensor]:
    with tf.GradientTape() as tape:
        tape.watch(images)
        x = images
        for layer in layers:
            x = layer(x)
    return tape.gradient(x, [images, *(layer.weights[0] for layer in layers)], dy)


def layer_against_stock(shape: tuple[int, int, int], rounds: int) -> dict[str, Any]:
    batch, side, channels = shape
    images, dy = (tf.random.normal((batch, side, side, channels)) for _ in range(2))

    def built(algorithm: str) -> FSConv2D:
        layer = FSConv2D(channels, 3, padding="same", use_bias=False, algorithm=algorithm)
        layer.build(images.shape)
        return layer

    ours, gathering = [built("fcfs") for _ in range(DEPTH)], built("gather")
    stock = [dense_twin(layer) for layer in ours]
    gathering.set_weights(ours[0].get_weights())
    require_agreement(
        lambda: _gradients(ours[:1], images, dy), lambda: _gradients([gathering], images, dy)
    )

    def step(layers: Sequence[keras.Layer], graph: bool) -> Callable[[], object]:
        def run(x: tf.Tensor, slope: tf.Tensor) -> list[tf.Tensor]:
            return _gradients(layers, x, slope)

        function = tf.function(run, autograph=False) if graph else run
        return until_done(lambda: function(images, dy))

    times = median_milliseconds(
        {
            "fs": step(ours, graph=True),
            "graph": step(stock, graph=True),
            "eager": step(stock, graph=False),
            "fs alone": step(ours[:1], graph=True),
            "graph alone": step(stock[:1], graph=True),
        },
        rounds,
    )
    return compared(shape, times)


def _fit(case: tuple[int, int, int], ratio: int | None, fused: bool) -> Callable[[], object]:
    """Returns a function that takes one of `fit`'s steps."""
    depth, side, batch = case
    classes = 1000 if side > 128 else 10
    model = resnet(depth, input_shape=(side, side, 3), classes=classes, ratio=ratio)
    if not fused:
        model = copy_model(model, stock_batch_norm)
    return _step_of(model, batch)


def _step_of(model: keras.Model, batch: int) -> Callable[[], object]:
    loss = keras.losses.SparseCategoricalCrossentropy(from_logits=True)
    model.compile(keras.optimizers.SGD(0.001, momentum=0.9), loss)
    images = tf.random.normal((batch, *model.input_shape[1:]))
    labels = tf.range(batch) % model.output_shape[-1]
    return lambda: model.train_on_batch(images, labels)


def _peak_megabytes(case: tuple[int, int, int], ratio: int | None, threads: int) -> float:
    """Of the whole process, which must be a new one."""
    tf.config.set_visible_devices([], "GPU")
    tf.config.threading.set_intra_op_parallelism_threads(threads)
    tf.config.threading.set_inter_op_parallelism_threads(1)
    step = _fit(case, ratio, fused=True)
    for _ in range(_STEPS_FOR_MEMORY):
        step()
    return int(re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


def _peaks(case: tuple[int, int, int]) -> list[int]:
    threads = tf.config.threading.get_intra_op_parallelism_threads()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as new:
        return [round(new.submit(_peak_megabytes, case, r, threads).result()) for r in (4, None)]


def fit_against_dense(case: tuple[int, int, int], rounds: int) -> dict[str, Any]:
    forms = itertools.product((4, None), (True, False))
    times = median_milliseconds({form: _fit(case, *form) for form in forms}, rounds)
    ours, dense = _peaks(case) if is_memory_measurable() else (None, None)
    return {
        "case": "ResNet-{} at {}, batch {}".format(*case),
        "dense_ms": times[None, True],
        "fs_ms": times[4, True],
        "speedup": min(times[None, True], times[None, False]) / times[4, True],
        "speedup_with_keras_norm": times[None, False] / times[4, False],
        "dense_peak_MB": dense,
        "fs_peak_MB": ours,
    }


def dfs_against_dense(name: str, rounds: int) -> dict[str, Any]:
    build, side, batch = DFS_NETWORKS[name]
    options = {"input_shape": (side, side, 3), "classes": 10, "layout": "dfs"}
    steps = {ratio: _step_of(build(ratio=ratio, **options), batch) for ratio in (4, None)}
    times = median_milliseconds(steps, rounds)
    return {
        "case": f"{name} at {side}, batch {batch}",
        "dense_ms": times[None],
        "dfs_ms": times[4],
        "cost": times[4] / times[None],
    }
