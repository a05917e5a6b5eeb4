"""One model's files side by side: compact, with and without the delegate, expanded and factored."""

import functools
import subprocess
import sys
import tempfile
import warnings
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import keras
import numpy as np

from fsnet_lite.support.errors import FSNetWarning
from fsnet_tf import lite
from fsnet_tf.export import export_tflite
from fsnet_tf.export.forms.expand_file import expand_file
from fsnet_tf.export.wanted import wanted_file
from fsnet_tf.networks.described import description_of
from fsnet_tf.networks.signature import input_specs
from fsnet_tf.support.timing import median_milliseconds

_SIDE_IF_UNKNOWN = 224


def export_for_timing(model: keras.Model, path: Path, form: str = "compact", bits: int = 8) -> Path:
    """Calibrates on noise, which spoils the file's accuracy but not its speed or size."""
    random = np.random.default_rng(0)
    noise = [
        random.random((4, *(size or _SIDE_IF_UNKNOWN for size in spec.shape[1:])))
        for spec in keras.tree.flatten(input_specs(model))
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(disagrees with Keras|of any size)", FSNetWarning)
        samples = noise if len(noise) > 1 else noise[0]
        # A recorded target might refuse a form, or add steps that are not the network's.
        target = "delegate" if wanted_file(description_of(model)).target else None
        export_tflite(model, path, samples, target=target, form=form, bits=bits, refine=False)
    return path


def write_expanded(compact: Path, path: Path) -> Path:
    path.write_bytes(expand_file(compact.read_bytes()))
    return path


def compare_forms(
    compact: Path,
    threads: int,
    isa: str | None,
    rounds: int,
    with_memory: bool = False,
    others: Mapping[str, Path] | None = None,
) -> list[dict[str, Any]]:
    """Times a compact file with and without the delegate, and the expanded file made from it.

    Args:
        compact: the file.
        threads: for the interpreter.
        isa: forces one of the delegate's kernels.
        rounds: how many turns each file gets.
        with_memory: also measure what loading and running each adds to a new process.
        others: more files to time without the delegate, by name, such as the factored one.

    Returns:
        A row for each way. Speed-ups are against the expanded file on XNNPACK.
    """
    stock = functools.partial(lite.LiteModel, threads=threads, use_delegate=False)
    models = {"compact": stock(compact)}
    if models["compact"].metadata.get("form") != "compact":
        raise ValueError(f"'{compact}' is not a compact file. Give that, or the .keras model.")
    with tempfile.TemporaryDirectory() as folder:
        models["compact, delegate"] = stock(compact, use_delegate=True, isa=isa)
        models["expanded"] = stock(write_expanded(compact, Path(folder, "expanded.tflite")))
        models |= {name: stock(path) for name, path in (others or {}).items()}
        rows = measure_files(models, rounds)
        for row in rows if with_memory else ():
            row["memory_bytes"] = memory_of(models[row["form"]], threads, isa)
        return rows


def measure_files(models: Mapping[str, lite.LiteModel], rounds: int) -> list[dict[str, Any]]:
    """The speed-ups are against the one named "expanded", if there is one."""
    for model in models.values():
        _fill_inputs(model.interpreter)
    times = median_milliseconds({n: m.interpreter.invoke for n, m in models.items()}, rounds)
    return [
        {
            "form": name,
            "ms": times[name],
            **({"speedup": times["expanded"] / times[name]} if "expanded" in times else {}),
            "bytes": model.path.stat().st_size,
            "zipped_bytes": len(zlib.compress(model.path.read_bytes())),
        }
        for name, model in models.items()
    ]


def _fill_inputs(interpreter: Any) -> None:
    interpreter.allocate_tensors()
    for details in interpreter.get_input_details():
        interpreter.set_tensor(details["index"], np.zeros(details["shape"], details["dtype"]))


def is_memory_measurable() -> bool:
    """Only Linux has this file. Elsewhere the figures of memory stay empty."""
    return Path("/proc/self/status").exists()


def memory_of(model: lite.LiteModel, threads: int, isa: str | None) -> int | None:
    if not is_memory_measurable():
        return None
    probe = Path(__file__).with_name("memory_probe.py")
    delegate = [lite.delegate_path(), isa or ""] if model.uses_delegate else []
    command = [sys.executable, "-P", str(probe), str(model.path), str(threads), *delegate]
    return int(subprocess.run(command, capture_output=True, check=True).stdout)
