"""`fsnet round`"""

import argparse
from typing import Any

from fsnet_lite.support.progress import Progress
from fsnet_tf.cli.options import given, say
from fsnet_tf.training import round_model


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    result = round_model(
        arguments.model,
        arguments.data,
        arguments.out,
        pixel_range=arguments.range and tuple(arguments.range),
        progress=progress,
        on_message=say,
        **given(arguments, ("epochs", "learning_rate", "augmentation", "skip_damaged")),
    )
    return result.to_dict(), str(result)
