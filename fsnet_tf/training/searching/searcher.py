"""`search`: finds a DARTS network's cells on a data set, or resumes that search."""

import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import keras

from fsnet_lite.support.arguments import positive_int, positive_number, random_seed
from fsnet_lite.support.progress import Progress, ignore_progress
from fsnet_tf.data import Split, open_source
from fsnet_tf.models.genotype import OPERATIONS, Genotype
from fsnet_tf.models.search import SearchSpace
from fsnet_tf.training.loop.batches import Batches
from fsnet_tf.training.loop.cluster import Cluster
from fsnet_tf.training.loop.run_folder import SEARCH_FILES, RunFolder
from fsnet_tf.training.recipes import Recipe
from fsnet_tf.training.searching.alternation import Alternation
from fsnet_tf.training.searching.search_loop import SearchLoop
from fsnet_tf.training.start.records import recipe_settings
from fsnet_tf.training.tasks.base import NewNetwork
from fsnet_tf.training.tasks.classification import Classification

_RECIPE = Recipe(epochs=3, batch_size=32)


@dataclass(frozen=True)
class SearchResult:
    """What a search found.

    Attributes:
        genotype: the cells, which `train` and `models.darts` take.
        path: the genotype's file.
        picture: the file that shows its cells.
        history: the rows of `search.csv`.
        resumed: whether it went on from a checkpoint.
    """

    genotype: Genotype
    path: Path
    picture: Path
    history: list[dict[str, Any]]
    resumed: bool

    def to_dict(self) -> dict[str, Any]:
        """Returns what `fsnet search --json` prints."""
        return {
            "genotype": self.genotype.to_dict(),
            "path": str(self.path),
            "picture": str(self.picture),
            "epochs": len(self.history),
            "val_accuracy": self.history[-1]["val_accuracy"],
            "seconds": sum(row["seconds"] for row in self.history),
            "resumed": self.resumed,
        }

    def __str__(self) -> str:
        lines = [
            f"{kind} {state}: {' + '.join(f'{name}({read})' for name, read in edges)}"
            for kind, cell in self.genotype.cells().items()
            for state, edges in zip(cell.concat, cell.nodes(), strict=True)
        ]
        return "\n".join(
            [*lines, f"Wrote {self.path}, for `fsnet train --model`, and {self.picture}."]
        )


def search(
    data: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    split: str = "train",
    pictures: int = 6400,
    cells: int = 4,
    channels: int = 8,
    nodes: int = 4,
    operations: Sequence[str] = OPERATIONS,
    ratio: float | None = 4,
    architecture_rate: float = 3e-3,
    seed: int = 0,
    overwrite: bool = False,
    skip_damaged: bool = False,
    progress: Progress = ignore_progress,
    on_message: Callable[[str], None] = print,
    **changes: Any,
) -> SearchResult:
    """Searches into the folder `out`, or resumes there. The defaults are a reduced search.

    Args:
        data, split, seed, overwrite, skip_damaged, progress, on_message: as in `train`.
        out: the search's folder. It gets `genotype.json`, `cells.png` and `search.csv`.
        pictures: the most to use. One half trains the weights, and the other the architecture.
        cells, channels, ratio: of the network that is searched in, as in `models.darts`.
        nodes: in each cell.
        operations: those that an edge chooses from.
        architecture_rate: Adam's learning rate for the operations' shares.
        **changes: to the weights' `Recipe`, such as `epochs=50`.

    Raises:
        ValueError, FileExistsError, FloatingPointError: as in `train`.

    >>> found = search("pictures", "cells")  # doctest: +SKIP
    >>> train(found.genotype, "pictures", "run")  # doctest: +SKIP
    """
    seed, recipe = random_seed(seed), _RECIPE.changed(**changes)
    rate = positive_number(architecture_rate, "architecture_rate")
    space, folder = SearchSpace(nodes, operations), RunFolder(out, SEARCH_FILES)
    network: dict[str, Any] = {"ratio": ratio, "channels": channels, "cells": cells}
    with folder.locked():
        if not overwrite:
            folder.refuse_to_overwrite()
        progress("listing the pictures")
        source = open_source(data, skip_damaged=skip_damaged, progress=progress)
        folder.refuse_to_join(source)
        halves = _halves(source.for_training(split)[0], positive_int(pictures, "pictures"))
        source.warn_of_problems()
        least = min(map(len, halves))
        size = recipe.batch_for(least)
        epochs = recipe.epochs_for(least // size)
        recipe = replace(recipe, batch_size=size, epochs=epochs, steps=None)
        settings = {
            **network,
            **recipe_settings(recipe),
            **{"nodes": nodes, "operations": space.operations, "architecture_rate": rate},
            **{"seed": seed, "classes": halves[0].class_names, "pictures": list(map(len, halves))},
            "labels": [half.digest() for half in halves],
        }
        state = b"" if overwrite else folder.state_to_resume(settings)

        progress("building the network")
        keras.utils.set_random_seed(seed)
        task = Classification(
            NewNetwork(functools.partial(space.supernet, **network)), recipe, halves[0]
        )
        batches = [
            Batches(task, task.ready(half, True, progress), size, seed + i, Cluster("none"))
            for i, half in enumerate(halves)
        ]
        alternation = Alternation(task, space.logits, recipe, rate, epochs * (least // size))
        loop = SearchLoop(space, alternation, batches, epochs, folder)
        on_message(
            f"Searching in {cells} cells of {channels} channels. {len(halves[0]):,} pictures train "
            f"the weights, and {len(halves[1]):,} others the architecture. The first step "
            "takes minutes, as TensorFlow builds its graph."
        )
        loop.start(settings, state, on_message)
        loop.run(progress, lambda row: on_message(_line_of(row, epochs)))
        history = loop.position.history
        result = SearchResult(space.genotype(), folder.model, folder.picture, history, bool(state))
        folder.finish(result.genotype, settings, result.to_dict())
        return result


def _halves(split: Split, most: int) -> tuple[Split, Split]:
    if split.has_boxes:
        raise ValueError(
            f"A search needs a class for each picture, but '{split.source}' has boxes."
        )
    chosen = split.divide(most)[1] if len(split) > most else split
    halves = chosen.divide(len(chosen) // 2)
    if not all(map(len, halves)):
        raise ValueError(
            f"{len(chosen)} pictures of '{split.source}' are too few to divide into two halves."
        )
    return halves


def _line_of(row: dict[str, Any], epochs: int) -> str:
    return (
        f"Epoch {row['epoch']}/{epochs}: loss {row['loss']:.3f}, accuracy on the architecture's "
        f"half {row['val_accuracy']:.1%}, {row['seconds']:.0f} s"
    )
