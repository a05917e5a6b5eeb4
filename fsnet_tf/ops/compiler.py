"""Compiles the op and its CUDA kernels, against the installed TensorFlow, and the delegate.

`setup.py` runs this file on its own, so it imports nothing from `fsnet_tf`.
"""

import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import tensorflow as tf

from fsnet_lite.runtime.library_folders import (
    DELEGATE_NAME,
    source_digest,
    source_folder,
    why_not_buildable,
)

OP_PATTERN = "libfsnet_ops-tf*.so"
CUDA_PATTERN = "libfsnet_cuda-tf*.so"

_FLAGS = ("-std=c++17", "-O3", "-ffp-contract=fast", "-fPIC", "-fvisibility=hidden", "-pthread")

Progress = Callable[[int, int], None]


class BuildError(RuntimeError):
    """The libraries could not be compiled."""


class NoCompilerError(BuildError):
    """There is no working C++ compiler."""


class NoNvccError(BuildError):
    """There is no CUDA compiler."""


def _sources(folder: str) -> list[Path]:
    return sorted((source_folder() / folder).glob("*.cc"))


def op_name() -> str:
    """Returns the name of the one op library that is safe to load here.

    A library built for another TensorFlow can crash the process as it loads, so the
    name carries the version, and a digest of the sources.
    """
    return f"libfsnet_ops-tf{tf.__version__}-{source_digest()}.so"


def cuda_name() -> str:
    return op_name().replace("_ops-", "_cuda-")


def _run(command: Sequence[str | Path]) -> None:
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise BuildError(f"`{shlex.join(map(str, command))}` failed:\n{result.stderr[-4000:]}")


def find_compiler() -> list[str]:
    """Returns the command of a working C++ compiler: `$CXX`, or else `c++`."""
    if reason := why_not_buildable():
        raise NoCompilerError(reason)
    command = shlex.split(os.environ.get("CXX") or "c++")
    try:
        _run([*command, "-std=c++17", "-fsyntax-only", "-x", "c++", os.devnull])
    except (OSError, BuildError) as error:
        raise NoCompilerError(
            f"No working C++17 compiler: `{shlex.join(command)}` did not run. "
            "Install one (Debian: `apt install g++`), or name yours in CXX."
        ) from error
    return command


def find_nvcc() -> str:
    """Returns the CUDA compiler: `$NVCC`, or else `nvcc`."""
    name = os.environ.get("NVCC") or "nvcc"
    if found := shutil.which(name):
        return found
    raise NoNvccError(
        f"The CUDA kernels need NVIDIA's compiler, and `{name}` was not found. Install the CUDA "
        "toolkit and put `nvcc` on PATH, or name it in NVCC. The CPU op does not need it."
    )


def _tensorflow_flags() -> list[str]:
    # NDEBUG changes the layout of TensorFlow's classes, and its wheels are built with it.
    return [*tf.sysconfig.get_compile_flags(), "-DNDEBUG"]


def _flags_for(source: Path) -> list[str]:
    if source.parent.name == "tensorflow":
        return _tensorflow_flags()
    wanted = [platform.machine().replace("arm64", "aarch64"), source.stem.rpartition("_")[2]]
    lines = map(str.split, (source_folder() / "core/isa_flags.txt").read_text().splitlines())
    return next((words[2:] for words in lines if words[:2] == wanted), [])


def _compile_all(
    compiler: Sequence[str], folder: Path, progress: Progress
) -> dict[str, list[Path]]:
    """Compiles side by side, the slowest first, and returns the objects by source folder."""
    objects: dict[str, list[Path]] = {"tensorflow": [], "core": [], "delegate": []}
    sources = [source for name in objects for source in _sources(name)]

    def compile_one(source: Path) -> Path:
        output = folder / f"{source.parent.name}_{source.stem}.o"
        flags = [*_FLAGS, *_flags_for(source), f"-I{source_folder()}"]
        _run([*compiler, *flags, "-c", source, "-o", output])
        return output

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for done, output in enumerate(pool.map(compile_one, sources)):
            objects[sources[done].parent.name].append(output)
            progress(done + 1, len(sources))
    return objects


def build_libraries(folder: Path, progress: Progress = lambda done, total: None) -> Path:
    """Builds both into `folder`, and returns the op. A failed build leaves the folder as it was."""
    compiler, op = find_compiler(), op_name()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".build-") as scratch:
        objects = _compile_all(compiler, Path(scratch), progress)
        parts = {
            op: [*objects["tensorflow"], *tf.sysconfig.get_link_flags()],
            DELEGATE_NAME: [*objects["delegate"], "-ldl"],
        }
        for name, own in parts.items():
            _run(
                [
                    *compiler,
                    "-shared",
                    "-pthread",
                    *objects["core"],
                    *own,
                    "-o",
                    f"{scratch}/{name}",
                ]
            )
        for name in parts:
            Path(scratch, name).replace(folder / name)
    _remove_stale(folder)
    return folder / op


def build_cuda_library(folder: Path) -> Path:
    """Builds the GPU kernels. They are a library of their own, so that the op needs no CUDA."""
    nvcc, root, name = find_nvcc(), source_folder(), cuda_name()
    command = [nvcc, "-std=c++17", "-O2", "-Xcompiler=-fPIC,-fvisibility=hidden", f"-I{root}"]
    sources = [
        *_sources("cuda"),
        root / "cuda/launch.cu",
        root / "core/plan.cc",
        root / "core/shape.cc",
    ]
    # nvcc reads the `--std` among them as a second choice of language.
    flags = [flag for flag in _tensorflow_flags() if flag.startswith(("-I", "-D"))]
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".build-") as scratch:

        def compile_one(source: Path) -> Path:
            output = Path(scratch, f"{source.stem}.o")
            _run([*command, *flags, "-c", source, "-o", output])
            return output

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            objects = list(pool.map(compile_one, sources))
        _run([nvcc, "-shared", *objects, *tf.sysconfig.get_link_flags(), "-o", f"{scratch}/{name}"])
        Path(scratch, name).replace(folder / name)
    _remove_stale(folder)
    return folder / name


def _remove_stale(folder: Path) -> None:
    for path in (*folder.glob(OP_PATTERN), *folder.glob(CUDA_PATTERN)):
        if path.name not in (op_name(), cuda_name()):
            path.unlink()
