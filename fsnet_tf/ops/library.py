"""Finds and loads the compiled op, at its first use."""

import ctypes
import functools
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import tensorflow as tf

from fsnet_lite.runtime import library_folders
from fsnet_lite.support.errors import FSNetWarning, OpUnavailableError
from fsnet_tf.ops import compiler


@dataclass(frozen=True)
class Library:
    path: Path
    ops: ModuleType
    instruction_sets: tuple[str, ...]


def cuda_path() -> Path | None:
    """Returns the library of GPU kernels, if one was built for this op."""
    paths = (folder / compiler.cuda_name() for folder in library_folders.to_search())
    return next((path for path in paths if path.exists()), None)


def _register_cuda() -> None:
    path, remedy = cuda_path(), "Run `fsnet build --cuda`."
    if path is None:
        raise OpUnavailableError(f"The CUDA kernels are not built. {remedy}")
    try:
        tf.load_op_library(str(path))
    except tf.errors.OpError as error:
        raise OpUnavailableError(f"The CUDA kernels do not load ({error}). {remedy}") from error


@functools.cache
def _load_once() -> Library | str:
    """Returns the library, or why there is none."""
    folders, name = library_folders.to_search(), compiler.op_name()
    found = [path for folder in folders for path in folder.glob(compiler.OP_PATTERN)]
    path = next((path for path in found if path.name == name), None)
    if path is None and found:
        return (
            f"was built for another TensorFlow or from other sources ({found[0].name}, not {name})"
        )
    if path is None and library_folders.why_not_buildable():
        return "is not built"
    if path is None:
        return "is not built (was there a C++ compiler when the package was installed?)"
    try:
        ops = tf.load_op_library(str(path))
        names = ctypes.CDLL(str(path)).fsnet_instruction_sets
    except (tf.errors.OpError, OSError, AttributeError) as error:
        return f"does not load ({error})"
    names.restype = ctypes.c_char_p
    if tf.config.list_physical_devices("GPU") and cuda_path():
        try:
            _register_cuda()
        except OpUnavailableError as error:
            warnings.warn(f"{error} Until then FCFS runs on the CPU.", FSNetWarning, 2)
    return Library(path, ops, tuple(names().decode().split()))


def load() -> Library:
    """Returns the compiled library, or raises `OpUnavailableError`."""
    library = _load_once()
    if isinstance(library, str):
        remedy = library_folders.why_not_buildable() or "Run `fsnet build`."
        raise OpUnavailableError(f"The compiled FCFS op {library}. {remedy}")
    return library


def load_cuda() -> None:
    """Loads the op and its GPU kernels, with or without a GPU, or raises `OpUnavailableError`."""
    load()
    _register_cuda()


def build(on_compiled: Callable[[int, int], None] = lambda done, total: None) -> Path:
    """Recompiles the op, for the installed TensorFlow, and the delegate. Returns the op's path.

    If `nvcc` is found it compiles the CUDA kernels too, and warns if that fails. The command
    `fsnet build` calls this.

    Args:
        on_compiled: called with the number of source files that are done, and their total.

    Raises:
        RuntimeError: if there is no C++ compiler, or it fails. The earlier libraries then stay.
    """
    path = compiler.build_libraries(library_folders.to_build_in(), on_compiled)
    _load_once.cache_clear()
    try:
        build_cuda()
    except compiler.NoNvccError:
        pass
    except compiler.BuildError as error:
        warnings.warn(f"The op is built, but not its CUDA kernels: {error}", FSNetWarning, 2)
    return path


def build_cuda() -> Path:
    """Compiles the CUDA kernels alone, and returns their library's path.

    Raises:
        RuntimeError: if `nvcc` is missing or fails.
    """
    path = compiler.build_cuda_library(library_folders.to_build_in())
    _load_once.cache_clear()
    return path


def instruction_sets() -> tuple[str, ...]:
    """Returns the op's instruction sets that this processor runs, fastest first.

    Raises:
        OpUnavailableError: if the op is not built for this TensorFlow.

    >>> instruction_sets()[-1]
    'portable'
    """
    return load().instruction_sets


def instruction_set() -> str:
    """Returns the instruction set in use: the fastest, unless `FSNET_ISA` names another.

    Raises:
        OpUnavailableError: if the op is not built for this TensorFlow.
        ValueError: if the environment variable `FSNET_ISA` names one that this processor lacks.

    >>> instruction_set() in instruction_sets()
    True
    """
    supported = instruction_sets()
    name = os.environ.get("FSNET_ISA") or supported[0]
    if name not in supported:
        raise ValueError(
            f"FSNET_ISA must be one that this processor runs: {', '.join(supported)}. "
            f"Received: FSNET_ISA={name}"
        )
    return name
