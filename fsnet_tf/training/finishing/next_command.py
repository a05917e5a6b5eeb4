"""The command that is worth running after a run, ready to paste."""

import os
from pathlib import Path

import keras

from fsnet_tf.data.splits import IndexedSplit
from fsnet_tf.layers import DFSConv2D
from fsnet_tf.networks.structure import walk
from fsnet_tf.support.shell import command_line
from fsnet_tf.training.run_data import RunData


def next_command(model: keras.Model, saved: Path, file: Path | None, data: RunData) -> str:
    """`saved` is the model's `.keras` file, and `file` its TFLite file if it has one."""
    reading = ["--data", _argument(data.argument), *["--skip-damaged"] * data.skip_damaged]
    if any(isinstance(layer, DFSConv2D) and not layer.rounded for layer in walk(model)):
        rounded = saved.with_name("rounded.keras")
        words = ["round", _argument(saved), *reading, "--out", _argument(rounded)]
    elif file is None:
        words = ["export", _argument(saved), *reading]
    elif "test" in data.source.splits and data.train.name != "test":
        words = ["evaluate", _argument(file), *reading]
    elif picture := _a_picture(data):
        words = ["predict", _argument(file), _argument(picture)]
    else:
        words = ["evaluate", _argument(file), *reading, "--split", "validation"]
    return command_line(["fsnet", *words])


def _a_picture(data: RunData) -> str | None:
    """An archive's pictures are gone when the run ends, and not every name can be pasted."""
    split = data.validation
    if isinstance(split, IndexedSplit) and len(split.files) and Path(data.source.name).is_dir():
        return next(filter(str.isprintable, (split.files[i] for i in split.indices)), None)
    return None


def _argument(path: str | os.PathLike[str]) -> str:
    text = os.fspath(path)
    return f"./{text}" if text.startswith("-") else text
