"""The suites, and how one is run."""

import contextlib
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import tensorflow as tf

from fsnet_lite.support.arguments import one_of
from fsnet_lite.support.progress import Progress, ignore_progress
from fsnet_tf import lite, ops
from fsnet_tf.cli.benchmark import auto_choice, factored, layers, networks, training
from fsnet_tf.cli.benchmark.worker import worker_process
from fsnet_tf.ops import library
from fsnet_tf.ops.onednn import is_on as onednn_is_on

Row = dict[str, Any]

_ONEDNN = {"both": (True, False), "on": (True,), "off": (False,)}


@dataclass(frozen=True)
class Suite:
    title: str
    cases: Sequence[Any]
    measure: Callable[..., Row]
    is_int8: bool = False  # Then `measure` also takes the delegate's kernel.
    runs_on_gpu: bool = False
    times_only: bool = True  # Else much of its time goes to other work, such as exporting.
    in_tensorflow: bool = True  # Then it is timed with oneDNN on and off.
    # Says with which of the two the rival is faster. Without it, both rows are kept.
    rival_time: Callable[[Row], float] | None = None


def _in_our_layers_time(row: Row) -> float:
    """Our layer is the same in both processes, so this cancels the machine's drift."""
    return row["speedup"]


def _dense_time(row: Row) -> float:
    return min(row[rival] for rival in ("dense_ms", "dense_xla_ms") if rival in row)


def _layer_suite(title: str, cases: Sequence[Any], measure: Callable[..., Row]) -> Suite:
    return Suite(title, cases, measure, runs_on_gpu=True, rival_time=_in_our_layers_time)


_LAYER_TITLE = (
    "A default 3x3 FSConv2D against tf.nn.conv2d, as one of eight in a graph. "
    "'Alone' includes starting a graph for it."
)
SUITES = {
    "layers": _layer_suite(_LAYER_TITLE, layers.RESNET_SHAPES, layers.against_stock),
    "shapes": _layer_suite(_LAYER_TITLE, layers.OTHER_SHAPES, layers.against_stock),
    "auto": Suite(
        "What algorithm='auto' chooses against what it passes over, in inference and in training. "
        "Below 1, it chose the slower.",
        auto_choice.CASES,
        auto_choice.against_the_other,
    ),
    "models": Suite(
        "FS-ResNet against the dense one, with or without XLA, in predict_on_batch at 32x32.",
        networks.KERAS_CASES,
        networks.in_keras,
        rival_time=_dense_time,
    ),
    "files": Suite(
        "The compact file, with the delegate, against the expanded one on XNNPACK: one image.",
        networks.FILE_CASES,
        networks.as_files,
        is_int8=True,
        times_only=False,
        in_tensorflow=False,
    ),
    "factored": Suite(
        "The factored file against the expanded one, both on stock LiteRT with no delegate: one "
        "image. The ratio is 4 unless it is named.",
        tuple(factored.NETWORKS),
        factored.against_expanded,
        times_only=False,
        in_tensorflow=False,
    ),
    "training": _layer_suite(
        "Forward and backward of a default 3x3 FSConv2D against Conv2D, as one of eight in a "
        "graph. 'Alone' includes starting a graph for it.",
        layers.RESNET_SHAPES,
        training.layer_against_stock,
    ),
    "fit": Suite(
        "A step of fit: FS-ResNet against the dense one, both with our batch norm, and then both "
        "with Keras's. Memory is the whole process's peak.",
        training.FIT_CASES,
        training.fit_against_dense,
        times_only=False,
        rival_time=_dense_time,
    ),
    "dfs": Suite(
        "A step of fit: the DFS network against the dense one. Cost is the ratio of their times.",
        tuple(training.DFS_NETWORKS),
        training.dfs_against_dense,
        times_only=False,
        rival_time=_dense_time,
    ),
}


def _measure(suite: Suite, case: Any, rounds: int, kernel: str) -> Row:
    """Adds the cores that were busy, which shows if the system kept the threads on one."""
    cpu, wall = time.process_time(), time.perf_counter()
    row = suite.measure(case, rounds, *[kernel] * suite.is_int8)
    if suite.in_tensorflow:
        row["onednn"] = "on" if onednn_is_on() else "off"
    if not suite.times_only:
        return row
    return row | {"busy_cores": (time.process_time() - cpu) / (time.perf_counter() - wall)}


def _against_the_faster(suite: Suite, rows: list[Row]) -> list[Row]:
    """Of one case's rows with oneDNN on and off, keeps the one whose rival was faster."""
    if len(rows) == 1 or suite.rival_time is None:
        return rows
    faster, slower = sorted(rows, key=suite.rival_time)
    ratio = "speedup" if "speedup" in slower else "cost"
    return [faster | {f"{ratio}_other_setting": slower[ratio]}]


def _require_gpu(name: str) -> None:
    """TensorFlow would quietly run on the CPU whatever has no GPU or no GPU kernel."""
    if not SUITES[name].runs_on_gpu:
        able = [other for other, suite in SUITES.items() if suite.runs_on_gpu]
        raise ValueError(f"Only the suites {', '.join(able)} run on a GPU. Received: suite={name}")
    if not tf.config.list_physical_devices("GPU"):
        raise RuntimeError("TensorFlow finds no GPU here. Received: device=gpu")
    library.load_cuda()


def run_suite(
    name: str,
    threads: int,
    kernel: str | None = None,
    rounds: int = 15,
    progress: Progress = ignore_progress,
    device: str = "cpu",
    onednn: str = "both",
) -> dict[str, Any]:
    """Returns a row for each case, and the geometric mean of each column of speed-ups.

    TensorFlow's layers are timed with oneDNN "on", "off" or "both". Of both, each row has the
    setting with which the rival was faster.
    """
    suite = SUITES[one_of(name, list(SUITES), "suite")]
    if one_of(device, ("cpu", "gpu"), "device") == "gpu":
        _require_gpu(name)
    kernels = lite.instruction_sets() if suite.is_int8 else ops.instruction_sets()
    kernel = one_of(
        kernel or (kernels[0] if suite.is_int8 else ops.instruction_set()), kernels, "isa"
    )
    settings: Sequence[bool | None] = _ONEDNN[one_of(onednn, list(_ONEDNN), "onednn")]
    if device == "gpu" or not suite.in_tensorflow:
        settings = [None]
    rows = []
    with contextlib.ExitStack() as stack:
        own_kernel = None if suite.is_int8 else kernel
        workers = [
            stack.enter_context(worker_process(threads, own_kernel, device, setting))
            for setting in settings
        ]
        for done, case in enumerate(suite.cases):
            progress(f"timing with threads={threads}", done, len(suite.cases))
            each = [w.submit(_measure, suite, case, rounds, kernel).result() for w in workers]
            rows += _against_the_faster(suite, each)
    means = {
        column: statistics.geometric_mean(row[column] for row in rows)
        for column in rows[0]
        if column.startswith("speedup")
    }
    return {
        "suite": name,
        "title": suite.title,
        "threads": threads,
        "kernel": "cuda" if device == "gpu" else kernel,
        "rows": rows,
        "geometric_means": means,
    }
