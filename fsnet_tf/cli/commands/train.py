"""`fsnet train`"""

import argparse
from dataclasses import replace
from typing import Any

from fsnet_lite.support.progress import Progress
from fsnet_tf.cli.options import given, say
from fsnet_tf.support.shell import command_line
from fsnet_tf.training import TrainingResult, train

_PASSED_ON = (
    *("recipe", "epochs", "steps", "batch_size", "learning_rate", "augmentation", "size"),
    *("split", "ratio", "layout", "width", "cells", "channels", "seed", "overwrite", "distribute"),
    *("stem_stride", "target", "bits", "skip_damaged", "start", "max_macs"),
)


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    options = given(arguments, _PASSED_ON)
    if arguments.budget:
        options["budget"] = " ".join(arguments.budget)
    if arguments.ram:
        options["ram"] = " ".join(arguments.ram)
    if arguments.kinds:
        options["kinds"] = "all" if "all" in arguments.kinds else arguments.kinds
    if arguments.dense:
        options["ratio"] = None
    result = train(
        arguments.model or "auto",
        arguments.data,
        arguments.out,
        pixel_range=arguments.range and tuple(arguments.range),
        separable=arguments.separable,
        export=not arguments.no_export,
        progress=progress,
        on_message=say,
        **options,
    )
    result = _with_imports(result, arguments.modules or [])
    return result.to_dict(), str(result)


def _with_imports(result: TrainingResult, modules: list[str]) -> TrainingResult:
    """A next command that opens `model.keras` needs the user's own layers too."""
    outcome = result.outcome
    if not outcome or not outcome.next_command.startswith(("fsnet export", "fsnet round")):
        return result
    words = [outcome.next_command, *(command_line([f"--import={name}"]) for name in modules)]
    return replace(result, outcome=replace(outcome, next_command=" ".join(words)))
