"""Settings of the whole process, which a command may change and a library may not."""

import argparse
import os
import platform
import sys

_COMMANDS_THAT_TRAIN = ("train", "compare", "search", "round", "demo")


def set_up_process(arguments: argparse.Namespace) -> None:
    """Runs before TensorFlow is imported, which reads its settings only once."""
    os.environ["KERAS_BACKEND"] = "tensorflow"
    # A program that has imported TensorFlow and then calls `main` has made its own choices.
    if "tensorflow" in sys.modules:
        return
    if arguments.verbose:
        os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "0")
    if arguments.command in _COMMANDS_THAT_TRAIN:
        _prefer_onednn()
        from fsnet_tf.support.allocator import keep_freed_memory  # `--help` need not wait for it.

        keep_freed_memory()


def _prefer_onednn() -> None:
    """TensorFlow leaves it off on x86 processors without AVX-512, where it too trains faster."""
    if platform.machine() == "x86_64":
        os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "1")
