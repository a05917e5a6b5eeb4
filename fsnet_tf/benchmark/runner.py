"""Runs a suite in a process of its own, since TensorFlow fixes its threads at start-up."""

import multiprocessing
import os
import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

import tensorflow as tf

from fsnet_tf import lite, ops
from fsnet_tf.arguments import one_of
from fsnet_tf.benchmark import layers, networks
from fsnet_tf.progress import Progress, ignore_progress


@dataclass(frozen=True)
class Suite:
    title: str
    cases: Sequence[Any]
    measure: Callable[..., dict[str, Any]]
    is_int8: bool = False  # Then `measure` also takes the delegate's kernel.


_LAYER_TITLE = (
    "A default 3x3 FSConv2D against tf.nn.conv2d, as one of eight in a graph. "
    "'Alone' includes starting a graph for it."
)
SUITES = {
    "layers": Suite(_LAYER_TITLE, layers.RESNET_SHAPES, layers.against_stock),
    "shapes": Suite(_LAYER_TITLE, layers.OTHER_SHAPES, layers.against_stock),
    "auto": Suite(
        "algorithm='auto' against 'gather': four layers in predict_on_batch.",
        layers.AUTO_CASES,
        layers.auto_against_gather,
    ),
    "models": Suite(
        "FS-ResNet against the dense one, with or without XLA, in predict_on_batch at 32x32.",
        networks.KERAS_CASES,
        networks.in_keras,
    ),
    "files": Suite(
        "The compact file, with the delegate, against the expanded one on XNNPACK: one image.",
        networks.FILE_CASES,
        networks.as_files,
        is_int8=True,
    ),
}


def _set_up_worker(threads: int, kernel: str | None) -> None:
    if kernel:
        os.environ["FSNET_ISA"] = kernel
    if kernel == "avx2":
        os.environ["ONEDNN_MAX_CPU_ISA"] = "AVX2"  # Read at the first convolution.
    tf.config.set_visible_devices([], "GPU")
    tf.config.threading.set_intra_op_parallelism_threads(threads)
    tf.config.threading.set_inter_op_parallelism_threads(1)


def _measure(suite: Suite, case: Any, rounds: int, kernel: str) -> dict[str, Any]:
    """Adds the cores that were busy, which shows if the system kept the threads on one."""
    if suite.is_int8:
        return suite.measure(case, rounds, kernel)  # Most of its time goes to exporting.
    cpu, wall = time.process_time(), time.perf_counter()
    row = suite.measure(case, rounds)
    return row | {"busy_cores": (time.process_time() - cpu) / (time.perf_counter() - wall)}


def run_suite(
    name: str,
    threads: int,
    kernel: str | None = None,
    rounds: int = 15,
    progress: Progress = ignore_progress,
) -> dict[str, Any]:
    """Returns a row for each case, and the geometric mean of each column of speed-ups."""
    suite = SUITES[one_of(name, list(SUITES), "suite")]
    kernels = lite.instruction_sets() if suite.is_int8 else ops.instruction_sets()
    kernel = one_of(
        kernel or (kernels[0] if suite.is_int8 else ops.instruction_set()), kernels, "isa"
    )
    worker_settings = (threads, None if suite.is_int8 else kernel)
    context = multiprocessing.get_context("spawn")
    rows = []
    with ProcessPoolExecutor(1, context, _set_up_worker, worker_settings) as worker:
        for done, case in enumerate(suite.cases):
            progress(f"timing with threads={threads}", done, len(suite.cases))
            rows.append(worker.submit(_measure, suite, case, rounds, kernel).result())
    means = {
        column: statistics.geometric_mean(row[column] for row in rows)
        for column in rows[0]
        if column.startswith("speedup")
    }
    return {
        "suite": name,
        "title": suite.title,
        "threads": threads,
        "kernel": kernel,
        "rows": rows,
        "geometric_means": means,
    }
