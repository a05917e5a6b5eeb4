"""Reads images from NumPy's files, never by pickle."""

import os
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fsnet_lite.support.files import require_file

# In order of preference: calibration should not see the test images.
_IMAGE_KEYS = ("x_train", "train_images", "train_x", "images", "image", "x", "arr_0")
DAMAGE = (ValueError, EOFError, zipfile.BadZipFile, zlib.error, tokenize.TokenError)


def is_numpy_file(path: Path) -> bool:
    """Whether it is named as an `.npy` or `.npz` file, or else holds what they do."""
    if not path.is_file():
        return False
    if path.suffix.lower() in (".npy", ".npz"):
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
        return bool(names) and all(name.endswith(".npy") for name in names)
    except DAMAGE:
        with path.open("rb") as stream:
            return stream.read(6) == b"\x93NUMPY"


def read_images(path: str | os.PathLike[str]) -> np.ndarray:
    """Returns the array of an `.npy` file, or the training images of an `.npz` file.

    Args:
        path: the file. It is never read by pickle.

    Raises:
        ValueError: if it is damaged, or no array in it is named as images are, such as `x_train`.
    """
    file = require_file(path)
    with file.open("rb") as stream:
        if not stream.read(6).startswith((b"\x93NUMPY", b"PK")):
            raise ValueError(f"'{path}' is not an .npy or .npz file.")
    try:
        content = np.load(file, mmap_mode="r")
        if isinstance(content, np.ndarray):
            return content
        with content:
            return _pick_images(content)
    except DAMAGE as error:
        raise ValueError(f"Can't read images from '{path}': {error}") from None


def _pick_images(arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    names = {name.lower(): name for name in arrays}
    keys = list(names) if len(names) == 1 else [key for key in _IMAGE_KEYS if key in names]
    if not keys:
        raise ValueError(f"it has none of the arrays {_IMAGE_KEYS}. Found: {list(arrays)[:10]}")
    images = arrays[names[keys[0]]]
    if not isinstance(images, np.ndarray):
        raise ValueError(f"'{names[keys[0]]}' is not an array.")
    return images
