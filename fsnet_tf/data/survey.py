"""Reads all of a source, to count what it holds and find what is wrong with it."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow as tf

from fsnet_lite.pictures.fonts import legend
from fsnet_lite.support.progress import Progress, ignore_progress
from fsnet_tf.data.file_split import FileSplit
from fsnet_tf.data.passes import batches_of
from fsnet_tf.data.sheet import draw_sheet
from fsnet_tf.data.sources import open_source
from fsnet_tf.data.splits import Split
from fsnet_tf.support.figures import check_figure_path, save_figure


def survey(
    source: str | os.PathLike[str],
    progress: Progress = ignore_progress,
    sheet: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """Returns the source's "kind", "classes", "splits" and "problems", as JSON data.

    Any `sheet` gets some of the pictures, drawn with their labels or boxes.
    """
    if sheet:
        check_figure_path(sheet)
    opened = open_source(source, skip_damaged=True, progress=progress)
    first = next(iter(opened.splits.values()))
    damage = first.read.source_files.damage if isinstance(first, FileSplit) else {}
    facts: dict[str, Any] = {
        "source": opened.name,
        "kind": opened.kind,
        "evidence": opened.evidence,
        "classes": list(first.class_names),
        "splits": {name: _count(split, progress) for name, split in opened.splits.items()},
        "problems": [*opened.problems, *dict.fromkeys(opened.refusals.values()), *damage.values()],
    }
    if sheet:
        if opened.would_read(Path(sheet).expanduser()):
            raise ValueError(f"The sheet '{sheet}' would become a picture of '{opened.name}'.")
        progress("drawing the sheet")
        shown: set[int] = set()
        save_figure(draw_sheet(opened, shown), sheet)
        facts |= {"sheet": os.fspath(sheet), "legend": legend(shown, first.class_names)}
    return facts


def _count(split: Split, progress: Progress) -> dict[str, Any]:
    """For a split with boxes, a class's count is of its objects."""
    classes = len(split.class_names)

    def facts(example: dict[str, Any]) -> tuple[tf.Tensor, tf.Tensor]:
        labels = example["objects"]["label"] if split.has_boxes else example["label"][None]
        return tf.shape(example["image"]), tf.reduce_sum(tf.one_hot(labels, classes, 1, 0), 0)

    counts, extremes = np.zeros(classes, np.int64), []
    step = f"reading the {split.name} pictures"
    for shapes, found in batches_of(split, facts, 256, step, progress) if len(split) else ():
        counts += found.sum(0)
        extremes += sorted(shapes.tolist(), key=np.prod)[:: max(1, len(shapes) - 1)]
    return {
        "pictures": len(split),
        "smallest": min(extremes, key=np.prod, default=None),
        "largest": max(extremes, key=np.prod, default=None),
        "counts": dict(zip(split.class_names, counts.tolist(), strict=True)),
    }
