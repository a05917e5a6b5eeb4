"""`fsnet info`"""

import argparse
import platform
from importlib.metadata import version
from typing import Any

import keras
import tensorflow as tf

from fsnet_lite.support.errors import OpUnavailableError
from fsnet_lite.support.progress import Progress
from fsnet_tf import lite
from fsnet_tf.ops import library


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    facts: dict[str, Any] = {
        "fsnet-tf": version("fsnet-tf"),
        "python": platform.python_version(),
        "tensorflow": tf.__version__,
        "keras": keras.__version__,
        "ai-edge-litert": version("ai-edge-litert"),
        "machine": platform.machine(),
    }
    try:
        facts |= {
            "kernel": library.instruction_set(),
            "kernels": list(library.instruction_sets()),
            "library": str(library.load().path),
        }
    except OpUnavailableError as error:
        facts |= {"kernel": None, "kernels": [], "library": None, "problem": str(error)}
    cuda = library.cuda_path()
    facts["cuda"] = cuda and str(cuda)
    try:
        facts |= {"delegate": lite.delegate_path(), "int8_kernels": list(lite.instruction_sets())}
    except OpUnavailableError as error:
        facts |= {"delegate": None, "int8_kernels": [], "problem": facts.get("problem", str(error))}
    shown = facts | {key: " ".join(facts[key]) for key in ("kernels", "int8_kernels")}
    return facts, "\n".join(f"{key:16}{value or 'none'}" for key, value in shown.items())
