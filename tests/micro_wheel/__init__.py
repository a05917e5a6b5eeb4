"""Runs C++ of ours in the real tflite-micro, whose wheel has its code but none of its headers."""

import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

from reference import ROOT, run, run_python
from tflite_files import unpack

HERE = Path(__file__).parent
KERNEL = ROOT / "custom_ops/micro"
WARNINGS = ("-Wall", "-Wextra", "-Werror")
_HEADERS = (
    *("micro/kernels/kernel_util.h", "micro/micro_common.h", "micro/micro_context.h"),
    *("micro/micro_interpreter.h", "micro/micro_log.h", "micro/micro_mutable_op_resolver.h"),
    "schema/schema_generated.h",
)


def checkout(folder):
    """Makes a folder that looks like a checkout of tflite-micro to a compiler."""
    for name in _HEADERS:
        header = folder / "tflite-micro/tensorflow/lite" / name
        header.parent.mkdir(parents=True, exist_ok=True)
        header.write_text(f'#include "{HERE / "declarations.h"}"\n')
    return folder / "tflite-micro"


def link(folder, *arguments):
    """Returns a library, since the runtime loads only into Python."""
    runtime = importlib.util.find_spec("tflite_micro.python.tflite_micro._runtime").origin
    flags = "-std=c++17", "-O1", "-shared", "-fPIC", *WARNINGS, f"-isystem{checkout(folder)}"
    run("g++", *flags, *arguments, runtime, "-o", folder / "library.so")
    return folder / "library.so"


def build_adapter(folder):
    return link(folder, f"-I{KERNEL}", HERE / "registerer.cc", *KERNEL.glob("*.cc"))


def call(library, function):
    """Calls a function that returns 0 if all is well. Returns what it printed."""
    code = "import ctypes, sys; sys.exit(ctypes.CDLL(sys.argv[1])[sys.argv[2]]())"
    return run_python(code, library, function, cwd=library.parent)


def levels(path, side, index=0):
    graph = unpack(path).subgraphs[0]
    found = graph.tensors[getattr(graph, side)[index]].quantization
    return (float(found.scale[0]), int(found.zeroPoint[0])) if found else (1.0, 0)


def as_codes(path, inputs):
    scale, zero = levels(path, "inputs")
    return np.clip(np.round(inputs / np.float32(scale)) + zero, -128, 127).astype(np.int8)


def as_real(path, codes):
    scale, zero = levels(path, "outputs")
    return (codes.astype(np.float32) - zero) * np.float32(scale)


def interpret(adapter, path, codes, arena):
    """Returns the outputs' codes, and the bytes of the arena that the runtime says it used."""
    inputs, saved = adapter.with_name("inputs.npy"), adapter.with_name("outputs.npz")
    np.save(inputs, codes)
    command = sys.executable, HERE / "interpret.py", adapter, path, str(arena), inputs, saved
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        raise RuntimeError(result.stderr)
    used = int(re.search(r"allocation total (\d+) bytes", result.stderr)[1])
    return list(np.load(saved).values()), used
