"""`fsnet compare`"""

import argparse
from typing import Any

from fsnet_lite.support.progress import Progress
from fsnet_tf.cli.options import given, say
from fsnet_tf.training.comparison import compare

_PASSED_ON = (
    *("recipe", "epochs", "steps", "batch_size", "learning_rate", "augmentation", "size"),
    *("networks", "depth", "stem_stride", "seeds", "split", "target", "bits", "skip_damaged"),
    *("max_macs", "start"),
)


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    comparison = compare(
        arguments.data,
        " ".join(arguments.budget),
        arguments.out,
        ram=arguments.ram and " ".join(arguments.ram),
        progress=progress,
        on_message=say,
        **given(arguments, _PASSED_ON),
    )
    return comparison.to_list(), str(comparison)
