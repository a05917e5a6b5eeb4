"""`fsnet build`"""

import argparse
import functools
from typing import Any

from fsnet_tf import ops
from fsnet_tf.progress import Progress


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    progress("compiling the op and the delegate, which takes about a minute")
    path = ops.build(functools.partial(progress, "compiling"))
    kernel = ops.instruction_set()
    return {"library": str(path), "kernel": kernel}, f"Built {path}. It runs the {kernel} kernel."
