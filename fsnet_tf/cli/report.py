"""`fsnet report`"""

import argparse
from typing import Any

from fsnet_tf.loading import load_model
from fsnet_tf.progress import Progress
from fsnet_tf.reporting import report


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    figures = report(load_model(arguments.model))
    return figures.to_dict(), str(figures)
