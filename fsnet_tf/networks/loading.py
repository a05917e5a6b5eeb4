"""Loads a user's Keras file, with errors that name it."""

import os
import re
import shutil
import tempfile
import zipfile
from pathlib import Path

import h5py
import keras

from fsnet_lite.support.files import require_file
from fsnet_tf.lite import is_tflite
from fsnet_tf.support.legacy_files import modernize

_UNKNOWN_OBJECT = re.compile(
    r"(?:Could not locate (?:class|function)|Unknown \w+:|activation function identifier:)"
    r" '?([\w>.]*\w)"
)


def load_model(path: str | os.PathLike[str]) -> keras.Model:
    """Loads a `.keras` or a legacy `.h5` file, under any name, in safe mode and uncompiled."""
    file = require_file(path)
    if is_tflite(file):  # First, since one with labels is a zip archive too.
        raise ValueError(
            f"'{path}' is a TFLite file, and this needs the Keras model that it was made from. "
            "`fsnet evaluate`, `predict` and `bench` take TFLite files."
        )
    is_legacy = h5py.is_hdf5(file)
    if not is_legacy and not zipfile.is_zipfile(file):
        raise ValueError(f"'{path}' is not a Keras model (a .keras or .h5 file), or is cut short.")
    with tempfile.TemporaryDirectory() as folder:
        if is_legacy or file.suffix != ".keras":  # Keras goes by the name.
            name = "model.h5" if is_legacy else "model.keras"
            file = Path(shutil.copyfile(file, Path(folder, name)))
        try:
            if is_legacy:
                modernize(file)
            return keras.saving.load_model(file, compile=False, safe_mode=True)
        except Exception as error:  # Whatever a layer's constructor or the archive raises.
            raise ValueError(f"Can't load '{path}' as a Keras model: {_cause(error)}") from error


def _cause(error: BaseException) -> str:
    """Keras wraps an error once for each level of the model, with that level's whole config."""
    while isinstance(error, TypeError) and isinstance(error.__context__, TypeError | ValueError):
        error = error.__context__
    if unknown := _UNKNOWN_OBJECT.search(str(error)):
        return (
            f"it uses '{unknown[1]}', which Keras does not know. Name the module that defines it "
            "with --import, or in Python import it, and register it with Keras."
        )
    return str(error).partition("Full object config")[0][:600].strip()
