"""Finds the contenders' widths."""

import functools
from collections.abc import Callable, Iterable

import keras

from fsnet_lite.support.progress import Progress
from fsnet_tf.compression.budgets.parsing import too_small
from fsnet_tf.compression.budgets.widths import WidthSearch
from fsnet_tf.export.wanted import WantedFile


def widths_for(
    names: Iterable[str],
    budget: int,
    build: Callable[[str, float], keras.Model],
    wanted: WantedFile,
    progress: Progress,
) -> dict[str, float]:
    """`build` takes a contender's name and a width."""
    searches = {
        name: WidthSearch(name, functools.partial(build, name), wanted, progress) for name in names
    }
    least = {name: search.smallest_budget() for name, search in searches.items()}
    if too_large := [name for name, size in least.items() if size > budget]:
        raise too_small(budget, ", ".join(too_large), "at this depth", max(least.values()))
    return {name: search.widest_within(budget) for name, search in searches.items()}
