"""Tells from a model's loss whether each output is a question of its own."""

import json
import os
import re
import zipfile
from pathlib import Path
from typing import Any

import h5py
import keras

_BINARY_LOSS = re.compile(r"binary_?(focal_?)?crossentropy|\bbce\b", re.IGNORECASE)


def has_a_binary_loss(model: keras.Model) -> bool:
    losses = keras.tree.flatten(getattr(model, "loss", None))
    return _are_binary(
        [getattr(x, "__name__", x if isinstance(x, str) else type(x)) for x in losses]
    )


def was_saved_with_a_binary_loss(path: str | os.PathLike[str]) -> bool:
    """For a file that has loaded. Compiling it would need its own losses and optimizer."""
    file = Path(path).expanduser()
    if h5py.is_hdf5(file):
        with h5py.File(file) as content:
            settings = json.loads(content.attrs.get("training_config") or "{}")
    else:
        with zipfile.ZipFile(file) as archive:
            settings = json.loads(archive.read("config.json")).get("compile_config")
    return _are_binary((settings or {}).get("loss"))


def _are_binary(losses: Any) -> bool:
    return bool(_BINARY_LOSS.search(str(losses)))
