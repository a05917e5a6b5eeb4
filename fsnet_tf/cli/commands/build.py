"""`fsnet build`"""

import argparse
import functools
from typing import Any

from fsnet_lite.support.progress import Progress
from fsnet_tf import ops
from fsnet_tf.ops import library


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    if arguments.cuda:
        progress("compiling the CUDA kernels")
        path = ops.build_cuda()
        return {"cuda": str(path)}, f"Built {path}."
    progress("compiling the op and the delegate, which takes about a minute")
    path = ops.build(functools.partial(progress, "compiling"))
    kernel, cuda = ops.instruction_set(), library.cuda_path()
    return (
        {"library": str(path), "kernel": kernel, "cuda": cuda and str(cuda)},
        f"Built {path}{', and its CUDA kernels' if cuda else ''}. It runs the {kernel} kernel.",
    )
