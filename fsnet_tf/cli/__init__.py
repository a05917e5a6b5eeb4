"""Finds the command that `fsnet_launcher` has parsed.

Each command's module has `run(arguments, progress)`, which returns its result as JSON data
and as text.
"""

import argparse
import importlib

from fsnet_lite.cli.running import Outcome
from fsnet_lite.support.progress import Progress
from fsnet_tf.cli.user_modules import knowing_objects_of


def run(arguments: argparse.Namespace, progress: Progress) -> Outcome:
    command = importlib.import_module(f"{__name__}.commands.{arguments.command}")
    with knowing_objects_of(getattr(arguments, "modules", None) or ()):
        return Outcome(*command.run(arguments, progress))
