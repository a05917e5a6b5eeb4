"""Tells which Keras wrote a file, and loads it."""

import functools
import io
import json
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import h5py
import keras
import numpy as np

from fsnet_tf.networks.old_files import weights
from fsnet_tf.networks.old_files.graphs import Part, make_part
from fsnet_tf.networks.old_files.settings import Entry, mended

CODE_IN_A_FILE = (
    "it has a Lambda layer with Python code, and code from a file is never run. Build the model "
    "with a stock layer in its place, such as Rescaling, call its `load_weights` on this file, "
    "and save it."
)
_ELLIPSIS = {"class_name": "__ellipsis__", "config": {}}
# Weights hardly compress, and nothing else in a file is large.
_MOST_GROWTH, _ALWAYS_ALLOWED_BYTES = 100, 200_000_000


def load_h5(path: Path) -> keras.Model:
    with h5py.File(path, "r") as file:
        if "model_config" not in file.attrs:
            raise ValueError("it holds only weights. Save the whole model as a .keras file.")
        text, version = file.attrs["model_config"], _text(file, "keras_version") or "2"
        json.loads(text, object_hook=_refuse_code)
        if version.startswith("3"):
            return _load_h5_of_keras_3(path, json.loads(text, object_hook=_with_a_module))
        is_flipped = _text(file, "backend") == "theano" and "Conv" in str(text)
        if is_flipped or version.startswith(("0", "1.")):
            raise ValueError(
                "Keras 1 or Theano wrote it, whose kernels are laid out otherwise. Load it in "
                "Keras 2.2 on TensorFlow, and save it again."
            )
        weights.refuse_other_files(file)
        model = _built(text)
        weights.load_by_layer_names(model, file["model_weights"])
        return model.made


def is_of_keras_2(archive: zipfile.ZipFile) -> bool:
    if "metadata.json" not in archive.namelist():
        return False
    return str(json.loads(_member(archive, "metadata.json")).get("keras_version")).startswith("2")


def load_archive_of_keras_2(archive: zipfile.ZipFile) -> keras.Model:
    json.loads(text := _member(archive, "config.json"), object_hook=_refuse_code)
    model = _built(text)
    with h5py.File(io.BytesIO(_member(archive, "model.weights.h5")), "r") as file:
        weights.refuse_other_files(file)
        weights.load_by_paths(model, file)
    return model.made


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    facts = archive.getinfo(name)
    if facts.file_size > max(_ALWAYS_ALLOWED_BYTES, _MOST_GROWTH * facts.compress_size):
        raise ValueError(f"its '{name}' would grow to {facts.file_size:,} bytes.")
    return archive.read(name)


def _text(file: h5py.File, key: str) -> str:
    return str(np.asarray(file.attrs.get(key, ""), "S").item().decode())


def _built(text: str | bytes) -> Part:
    model = make_part(entry := json.loads(text, object_hook=mended))
    if not model.made.built and entry.get("build_config"):
        model.made.build_from_config(entry["build_config"])
    if not (isinstance(model.made, keras.Model) and model.made.built):
        raise ValueError(
            "it does not state the shape of its input. Build the model in Keras 3, call its "
            "`load_weights` on this file, and save it."
        )
    return model


def _refuse_code(entry: Entry) -> Entry:
    config = entry.get("config")
    if entry.get("class_name") == "Lambda" and isinstance(config, dict):
        function = config.get("function")
        is_code = isinstance(function, dict) and function.get("class_name") == "__lambda__"
        if is_code or isinstance(function, list) or config.get("function_type") == "lambda":
            raise ValueError(CODE_IN_A_FILE)
    return entry


def _load_h5_of_keras_3(path: Path, config: Entry) -> keras.Model:
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copyfile(path, Path(folder, "model.h5"))
        with h5py.File(copy, "r+") as file:
            file.attrs["model_config"] = json.dumps(config)
        return keras.saving.load_model(copy, compile=False, safe_mode=True)


def _with_a_module(entry: Entry) -> Entry:
    """An `.h5` file omits it, so Keras looks for an operation such as `x / 2` among the layers."""
    config, kind = entry.get("config"), entry.get("class_name")
    if not (isinstance(config, dict) and isinstance(kind, str)) or "module" in entry:
        return entry
    if "inbound_nodes" in entry and "trainable" not in config and kind in _operations():
        for node in entry["inbound_nodes"] if kind == "GetItem" else ():
            _spell_out_ellipsis(*node["args"])
        return entry | {"module": _operations()[kind], "registered_name": kind}
    return entry


def _spell_out_ellipsis(tensor: Entry, key: Any = None) -> None:
    """Keras decodes the `...` of an `.h5` file twice, and fails the second time."""
    if isinstance(key, list) and _ELLIPSIS in key:
        axes = len(tensor["config"]["shape"]) - (len(key) - 1 - key.count(None))
        whole = {"class_name": "__slice__", "config": dict.fromkeys(("start", "stop", "step"))}
        place = key.index(_ELLIPSIS)
        key[place : place + 1] = [whole] * axes


@functools.cache
def _operations() -> dict[str, str]:
    """The module of each class behind `keras.ops`, as a `.keras` file states it."""
    functions: list[Any] = [
        f for space in (keras.ops, keras.ops.image) for f in vars(space).values()
    ]
    return {
        name: module
        for module in {function.__module__ for function in functions if callable(function)}
        for name, value in vars(sys.modules[module]).items()
        if isinstance(value, type) and issubclass(value, keras.Operation)
        if value.__module__ == module
    }
