"""Compiles the op against the installed TensorFlow.

`setup.py` runs this file on its own, so it imports nothing from the package.
"""

import hashlib
import os
import platform
import shlex
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import tensorflow as tf

LIBRARY_PATTERN = "libfsnet_ops-tf*.so"

_FLAGS = ("-std=c++17", "-O3", "-ffp-contract=fast", "-fPIC", "-fvisibility=hidden")
# By the last word of a file's name. Only these files may hold such instructions.
_X86_FLAGS = {"avx512": ("-mavx512f", "-mfma"), "avx2": ("-mavx2", "-mfma")}


class BuildError(RuntimeError):
    """The op could not be compiled."""


class NoCompilerError(BuildError):
    """There is no working C++ compiler."""


def source_folder() -> Path:
    """Returns `custom_ops`: inside an installed package, or beside a checkout's."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "custom_ops"
    return installed if installed.is_dir() else package.parent / "custom_ops"


def _sources(*patterns: str) -> list[Path]:
    folders = [source_folder() / name for name in ("tensorflow", "core")]
    return [path for folder in folders for p in patterns for path in sorted(folder.glob(p))]


def library_name() -> str:
    """Returns the name of the one library that is safe to load here.

    A library built for another TensorFlow can crash the process as it loads, so the
    name carries the version, and a digest of the sources.
    """
    digest = hashlib.sha256(platform.machine().encode())
    for path in _sources("*.cc", "*.h"):
        digest.update(path.read_bytes())
    return f"libfsnet_ops-tf{tf.__version__}-{digest.hexdigest()[:10]}.so"


def _run(command: Sequence[str | Path]) -> None:
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise BuildError(f"`{shlex.join(map(str, command))}` failed:\n{result.stderr[-4000:]}")


def find_compiler() -> list[str]:
    """Returns the command of a working C++ compiler: `$CXX`, or else `c++`."""
    command = shlex.split(os.environ.get("CXX") or "c++")
    try:
        _run([*command, "-std=c++17", "-fsyntax-only", "-x", "c++", os.devnull])
    except (OSError, BuildError) as error:
        raise NoCompilerError(
            f"No working C++17 compiler: `{shlex.join(command)}` did not run. "
            "Install one (Debian: `apt install g++`), or name yours in CXX."
        ) from error
    return command


def compile_objects(
    compiler: Sequence[str],
    sources: Sequence[Path],
    folder: Path,
    flags: Sequence[str] = (),
    on_compiled: Callable[[int, int], None] = lambda done, total: None,
) -> list[Path]:
    """Compiles the sources side by side, each with its instruction set's flags."""
    target = subprocess.run([*compiler, "-dumpmachine"], capture_output=True, text=True).stdout
    set_flags = _X86_FLAGS if target.startswith("x86_64") else {}

    def compile_one(source: Path) -> Path:
        output = folder / f"{source.stem}.o"
        own_flags = set_flags.get(source.stem.rpartition("_")[2], ())
        include = f"-I{source_folder()}"
        _run([*compiler, *_FLAGS, *own_flags, include, *flags, "-c", source, "-o", output])
        return output

    objects = []
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for output in pool.map(compile_one, sources):
            objects.append(output)
            on_compiled(len(objects), len(sources))
    return objects


def build_library(
    folder: Path, on_compiled: Callable[[int, int], None] = lambda done, total: None
) -> Path:
    """Builds the op into `folder`. A failed build leaves the folder as it was."""
    compiler = find_compiler()
    library = folder / library_name()
    folder.mkdir(parents=True, exist_ok=True)
    # NDEBUG changes the layout of TensorFlow's classes, and its wheels are built with it.
    flags = [*tf.sysconfig.get_compile_flags(), "-DNDEBUG"]
    with tempfile.TemporaryDirectory(dir=folder, prefix=".build-") as scratch:
        objects = compile_objects(compiler, _sources("*.cc"), Path(scratch), flags, on_compiled)
        linked = Path(scratch, library.name)
        _run([*compiler, "-shared", *objects, *tf.sysconfig.get_link_flags(), "-o", linked])
        linked.replace(library)
    for stale in set(folder.glob(LIBRARY_PATTERN)) - {library}:
        stale.unlink()
    return library
