"""A run's pictures, and how the user asked for them."""

import os
from dataclasses import dataclass

from fsnet_lite.support.progress import Progress
from fsnet_tf.data import Source, Split, open_source
from fsnet_tf.training.loop.work_folder import WorkFolder


@dataclass(frozen=True)
class RunData:
    """`is_held_out` says whether the validation pictures are a part of the training split."""

    argument: str
    skip_damaged: bool
    source: Source
    train: Split
    validation: Split
    is_held_out: bool = False


def read_data(
    data: str | os.PathLike[str],
    split: str,
    skip_damaged: bool,
    folder: WorkFolder,
    progress: Progress,
) -> RunData:
    progress("listing the pictures")
    source = open_source(data, skip_damaged=skip_damaged, progress=progress)
    folder.refuse_to_join(source)
    train, validation = source.for_training(split)
    source.warn_of_problems()
    is_held_out = not source.validates(split)
    return RunData(os.fspath(data), skip_damaged, source, train, validation, is_held_out)
