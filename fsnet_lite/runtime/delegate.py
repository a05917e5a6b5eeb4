"""Finds and loads the delegate."""

import ctypes
import os
from pathlib import Path
from typing import Any

from ai_edge_litert.interpreter import load_delegate

from fsnet_lite.runtime import library_folders
from fsnet_lite.support.arguments import one_of
from fsnet_lite.support.errors import OpUnavailableError
from fsnet_lite.support.installation import is_alone

_VARIABLE = "FSNET_DELEGATE"


def _find() -> Path | None:
    if named := os.environ.get(_VARIABLE):
        if not (path := Path(named).expanduser()).is_file():
            raise OpUnavailableError(
                f"{_VARIABLE} must name the delegate, and '{named}' is no file."
            )
        return path.resolve()
    paths = (folder / library_folders.DELEGATE_NAME for folder in library_folders.to_search())
    return next((path for path in paths if path.is_file()), None)


def is_built() -> bool:
    return _find() is not None


def how_to_build() -> str:
    if reason := library_folders.why_not_buildable():
        return reason
    if is_alone():
        return f"Build it with CMake from custom_ops/, and name the library in {_VARIABLE}."
    return "Run `fsnet build`."


def delegate_path() -> str:
    """Returns the path of `libfsnet_delegate.so`, for the stock `load_delegate`.

    It is the one that `FSNET_DELEGATE` names, or else the one that was built with `fsnet_tf`.

    Raises:
        OpUnavailableError: if it is not built.
    """
    if (path := _find()) is None:
        raise OpUnavailableError(f"The delegate is not built. {how_to_build()}")
    return str(path)


def instruction_sets() -> tuple[str, ...]:
    """Returns the delegate's kernels that this processor runs, fastest first."""
    names = ctypes.CDLL(delegate_path()).fsnet_delegate_instruction_sets
    names.restype = ctypes.c_char_p
    return tuple(names().decode().split())


def load(isa: str | None = None) -> Any:
    options = {} if isa is None else {"isa": one_of(isa, instruction_sets(), "isa")}
    return load_delegate(delegate_path(), options)
