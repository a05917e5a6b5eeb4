"""Loads a user's Keras file, with errors that name it."""

import os
import re
import shutil
import tempfile
import zipfile
from pathlib import Path

import h5py
import keras

from fsnet_lite.runtime.model import is_tflite
from fsnet_lite.support.files import require_file
from fsnet_tf.networks import newer_files
from fsnet_tf.networks.old_files import files

_UNKNOWN_OBJECT = re.compile(
    r"(?:Could not locate (?:class|function)|Unknown \w+:|activation function identifier:)"
    r" '?([\w>.]*\w)"
)
_NOT_IN_KERAS_3 = re.compile(
    r"KerasLayer|LocallyConnected\dD|ThresholdedReLU|DenseFeatures|RandomFourierFeatures|CuDNN\w+"
)


def load_model(path: str | os.PathLike[str]) -> keras.Model:
    """Loads a model as the commands do: uncompiled, and without running any code from its file.

    Unlike Keras's own loader, it takes the files of Keras 2, such as Teachable Machine's.
    It also takes those of a newer Keras, unless they use what the installed one lacks.

    Args:
        path: a `.keras` or `.h5` file from Keras 2 or 3, under any name. Layers of your own must
            be registered with Keras, or be in a `keras.saving.custom_object_scope`.

    Raises:
        FileNotFoundError: if there is no such file.
        ValueError: if it can't be loaded. The message says why, and what to do.

    >>> with tempfile.TemporaryDirectory() as folder:
    ...     keras.Sequential([keras.Input((4,)), keras.layers.Dense(2)]).save(f"{folder}/m.keras")
    ...     load_model(f"{folder}/m.keras").output_shape
    (None, 2)
    """
    if Path(path, "saved_model.pb").expanduser().is_file():
        raise ValueError(
            f"'{path}' is a SavedModel, whose layers Keras 3 can't read. Load it with Keras 2 "
            "(pip install tf-keras), and save it as an .h5 file."
        )
    file = require_file(path)
    if is_tflite(file):  # First, since one with labels is a zip archive too.
        raise ValueError(
            f"'{path}' is a TFLite file, and this needs the Keras model that it was made from. "
            "`fsnet evaluate`, `predict` and `bench` take TFLite files."
        )
    is_h5 = h5py.is_hdf5(file)
    if not is_h5 and not zipfile.is_zipfile(file):
        raise ValueError(f"'{path}' is not a Keras model (a .keras or .h5 file), or is cut short.")
    try:
        return files.load_h5(file) if is_h5 else _load_archive(file)
    except Exception as error:  # Whatever a layer's constructor or the archive raises.
        raise ValueError(f"Can't load '{path}' as a Keras model: {_cause(error)}") from error


def _load_archive(file: Path) -> keras.Model:
    with zipfile.ZipFile(file) as archive, tempfile.TemporaryDirectory() as folder:
        if "config.json" not in archive.namelist():
            raise ValueError(
                "it is an archive of other files. Unpack it, and give the model in it."
            )
        if files.is_of_keras_2(archive):
            return files.load_archive_of_keras_2(archive)
        if newer_files.is_of_a_newer_keras(archive):
            file = newer_files.copy_for_this_keras(archive, Path(folder, "model.keras"))
        elif file.suffix != ".keras":  # Keras goes by the name.
            file = Path(shutil.copyfile(file, Path(folder, "model.keras")))
        return keras.saving.load_model(file, compile=False, safe_mode=True)


def _cause(error: BaseException) -> str:
    """Keras wraps an error once for each level of the model, with that level's whole config."""
    while isinstance(error, TypeError) and isinstance(error.__context__, TypeError | ValueError):
        error = error.__context__
    if "Python lambda" in str(error):
        return files.CODE_IN_A_FILE
    if not (unknown := _UNKNOWN_OBJECT.search(str(error))):
        return str(error).partition("Full object config")[0][:600].strip()
    if _NOT_IN_KERAS_3.fullmatch(unknown[1]):
        return f"it uses '{unknown[1]}', a layer of Keras 2 that Keras 3 does not have."
    return (
        f"it uses '{unknown[1]}', which Keras does not know. Name the module that defines it "
        "with --import, or in Python import it, and register it with Keras."
    )
