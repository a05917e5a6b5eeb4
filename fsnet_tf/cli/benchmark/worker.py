"""A process to time in, since TensorFlow fixes its threads and its use of oneDNN at start-up."""

import contextlib
import multiprocessing
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor

import tensorflow as tf

from fsnet_tf.support.allocator import keep_freed_memory


@contextlib.contextmanager
def worker_process(
    threads: int, kernel: str | None, device: str, onednn: bool | None
) -> Iterator[Executor]:
    """With `onednn=None`, that is left to TensorFlow and the user's environment."""
    variables = {} if onednn is None else {"TF_ENABLE_ONEDNN_OPTS": str(int(onednn))}
    if kernel:
        variables["FSNET_ISA"] = kernel
    if kernel == "avx2":
        variables["ONEDNN_MAX_CPU_ISA"] = "AVX2"  # It holds TensorFlow's other convolution too.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as worker:
        # The worker imports TensorFlow before any code of ours runs, so it must inherit these.
        with _environment(variables):
            ready = worker.submit(_set_up, threads, device)
        ready.result()
        yield worker


@contextlib.contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)


def _set_up(threads: int, device: str) -> None:
    keep_freed_memory()  # Without oneDNN, page faults would slow the rivals most.
    if device == "cpu":
        tf.config.set_visible_devices([], "GPU")
    tf.config.threading.set_intra_op_parallelism_threads(threads)
    tf.config.threading.set_inter_op_parallelism_threads(1)
