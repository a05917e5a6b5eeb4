"""`fsnet search`"""

import argparse
from typing import Any

from fsnet_lite.support.progress import Progress
from fsnet_tf.cli.options import given, say
from fsnet_tf.training import search

_PASSED_ON = (
    *("epochs", "batch_size", "learning_rate", "architecture_rate", "augmentation", "size"),
    *("split", "pictures", "cells", "channels", "nodes", "operations", "ratio", "seed"),
    *("overwrite", "skip_damaged"),
)


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    options = given(arguments, _PASSED_ON)
    if arguments.dense:
        options["ratio"] = None
    result = search(arguments.data, arguments.out, progress=progress, on_message=say, **options)
    return result.to_dict(), str(result)
