"""Scores and times a comparison's files."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fsnet_lite.support.progress import Progress
from fsnet_tf.lite import LiteModel
from fsnet_tf.support.timing import median_milliseconds
from fsnet_tf.training.comparison.contenders import has_summaries
from fsnet_tf.training.comparison.results import FactoredFile, Row

_TIMING_ROUNDS = 15


def measure_rows(
    files: Mapping[tuple[str, str], Sequence[Path]],
    form: str,
    widths: Mapping[str, float],
    evaluate: Callable[[Path], dict[str, Any]],
    progress: Progress,
) -> tuple[list[Row], int]:
    """`files` has each seed's, by network and form. It also returns the number of pictures."""
    figures = {key: list(map(evaluate, paths)) for key, paths in files.items()}
    accuracies = {key: tuple(run["accuracy"] for run in runs) for key, runs in figures.items()}
    sizes = {key: max(path.stat().st_size for path in paths) for key, paths in files.items()}
    progress("timing")
    calls = {key: _one_picture(*key, paths[0]) for key, paths in files.items()}
    times = median_milliseconds(calls, _TIMING_ROUNDS)

    def row(name: str) -> Row:
        own, other, factored = (name, form), (name, "factored"), None
        if other != own and other in files:
            factored = FactoredFile(sizes[other], statistics.fmean(accuracies[other]), times[other])
        return Row(name, widths[name], sizes[own], accuracies[own], times[own], form, factored)

    return list(map(row, widths)), next(iter(figures.values()))[0]["pictures"]


def _one_picture(name: str, form: str, path: Path) -> Callable[[], object]:
    lite = LiteModel(path, use_delegate=form == "compact" and has_summaries(name))
    lite.predict(np.zeros([side or 1 for side in lite.input_shapes[0]], np.float32))
    invoke: Callable[[], object] = lite.interpreter.invoke
    return invoke
