"""Runs a classifier on the same pictures, prepared in several ways, to see which suits it."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from fsnet_lite.classifier import class_probabilities
from fsnet_lite.pictures.preparation import Preparation
from fsnet_lite.predictor import Predictor
from fsnet_lite.support.progress import Progress
from fsnet_tf.data.examples import transformed_examples
from fsnet_tf.data.file_split import FileSplit
from fsnet_tf.data.splits import Example, IndexedSplit, Split
from fsnet_tf.support.threads import map_ahead

MOST_PICTURES = 256
_ROUND = 32
_BATCH_PIXELS = 1 << 19
# Leads, in standard deviations of chance: one that decides, and one that ends a trial early.
CLEAR, _HOPELESS = 2, 3

_T = TypeVar("_T")


@dataclass(eq=False)
class Trial:
    """For each picture that it ran on: the output that won, and the one that should have.

    `belief` is the sum of the probabilities that it gave the true classes.
    """

    preparation: Preparation
    answers: list[int] = field(default_factory=list)
    truth: list[int] = field(default_factory=list)
    belief: float = 0.0

    @property
    def hits(self) -> np.ndarray:
        return np.equal(self.answers, self.truth)

    @property
    def accuracy(self) -> float:
        return float(self.hits.mean())

    def more_hits_than(self, other: "Trial") -> int:
        """On the pictures that both ran on."""
        return sum(
            int(ours) - int(theirs) for ours, theirs in zip(self.hits, other.hits, strict=False)
        )

    def lead_over(self, other: "Trial") -> float:
        """McNemar's statistic: only the pictures that just one of the two gets right count."""
        unlike = sum(ours != theirs for ours, theirs in zip(self.hits, other.hits, strict=False))
        return self.more_hits_than(other) / math.sqrt(max(1, unlike))

    @property
    def beats_guessing(self) -> bool:
        """Whether it does clearly better than to name the commonest class every time."""
        guess = [int(np.bincount(self.truth).argmax())] * len(self.truth)
        return self.lead_over(replace(self, answers=guess)) >= CLEAR


def run_trials(
    predictor: Predictor,
    preparations: Sequence[Preparation],
    split: Split,
    outputs_of_labels: np.ndarray,
    step: str,
    progress: Progress,
) -> list[Trial]:
    """Returns a trial for each preparation. One that falls far behind gets no more pictures."""
    trials = running = [Trial(preparation) for preparation in preparations]

    def prepare(example: Example) -> tuple[dict[str, np.ndarray], int]:
        ways = {trial.preparation.resize: trial.preparation for trial in running}
        pixels = {way: own.sized(example["image"]) for way, own in ways.items()}
        return pixels, int(outputs_of_labels[example["label"]])

    examples = some_examples(split, prepare)
    while batch := list(itertools.islice(examples, _ROUND)):
        for trial in running:
            pictures = [pixels[trial.preparation.resize] for pixels, _ in batch]
            _run(predictor, trial, pictures, [truth for _, truth in batch])
        best = max(running, key=lambda trial: trial.accuracy)
        running = [trial for trial in running if best.lead_over(trial) < _HOPELESS]
        progress(step, len(best.truth), min(len(split), MOST_PICTURES))
        is_flawless = trials[0].accuracy == 1 and len(best.truth) >= 2 * _ROUND
        if len(running) == 1 or is_flawless:
            break
    return trials


def some_examples(split: Split, prepare: Callable[[Example], _T]) -> Iterator[_T]:
    """Always the same pictures. Damaged ones are left out, since their split may not count."""
    if isinstance(split, IndexedSplit):
        split = split.some_of_each_class(MOST_PICTURES)
    if not isinstance(split, FileSplit):
        return itertools.islice(transformed_examples(split, prepare), MOST_PICTURES)
    files = split.read

    def attempt(index: int) -> list[_T]:
        try:
            return [prepare(files.example(index))]
        except (ValueError, OSError):
            return []

    return itertools.chain.from_iterable(map_ahead(attempt, split.indices))


def _run(predictor: Predictor, trial: Trial, pictures: list[np.ndarray], truth: list[int]) -> None:
    height, width, _ = trial.preparation.shape
    size = max(1, _BATCH_PIXELS // (height * width)) if height and width else 1
    for start in range(0, len(pictures), size):
        pixels, own = np.stack(pictures[start : start + size]), truth[start : start + size]
        trial.truth += own
        try:
            inputs = trial.preparation.in_range(pixels.astype(np.float32))
            probabilities = class_probabilities(predictor, inputs)
        except FloatingPointError:  # A range that is far too wide may overflow.
            trial.answers += [-1] * len(own)
        else:
            trial.answers += probabilities.argmax(1).tolist()
            trial.belief += probabilities[np.arange(len(own)), own].sum()
