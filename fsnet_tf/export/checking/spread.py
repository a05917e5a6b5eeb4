"""Judges each column of an output by how much that column varies.

An error that is small beside the output's size may still be all that one column had to say.
"""

import math
from dataclasses import dataclass

import numpy as np

from fsnet_tf.networks.classifier import is_softmax

# In a sound int8 file a column's error is a few hundredths of its spread.
RUINOUS_ERROR = 0.4
_FEWEST_SAMPLES = 8
# A rare class's probability hardly varies, and it is no loss if that is rounded to 0.
_LEAST_SPREAD_OF_A_PROBABILITY = 0.02
# In a feature map or an embedding a few channels are all but dead, and nothing depends on them.
_MOST_COLUMNS_THAT_ALL_MATTER = 32
_SHARE_THAT_MATTERS = 1 / 3
_LIKE_SPREADS = 10


@dataclass(frozen=True)
class OutputError:
    """How far one output of the file is from Keras's.

    Attributes:
        name: the output's key in a dict, or else its layer's name.
        column_errors: for each index of its last axis, the root mean square of the error over
            the standard deviation of Keras's values from input to input. A classifier's logits
            share one deviation.
            It is None for a constant column, and for all if there were fewer than 8 inputs.
        ruined_columns: those whose error is over 0.4, if they are enough to spoil the output.
    """

    name: str
    column_errors: tuple[float | None, ...]
    ruined_columns: tuple[int, ...]

    @property
    def worst(self) -> float | None:
        """The largest of `column_errors`."""
        return max((error for error in self.column_errors if error is not None), default=None)


def judge(
    name: str, expected: list[np.ndarray], actual: list[np.ndarray], are_class_scores: bool
) -> OutputError:
    """Takes the output for each sample. Scores of classes compete, so they share one spread."""
    if len({np.shape(sample)[-1:] for sample in expected}) > 1:  # Its last axis has no fixed size.
        expected, actual = ([sample[..., None] for sample in side] for side in (expected, actual))
    ours, theirs = (
        np.concatenate([np.reshape(x, (-1, np.atleast_1d(x).shape[-1])) for x in side])
        for side in (expected, actual)
    )
    columns = ours.shape[1]
    if len(expected) < _FEWEST_SAMPLES or not len(ours):
        return OutputError(name, (None,) * columns, ())
    spreads = _between_samples(expected, ours)
    if columns > 1 and (are_class_scores or (np.ndim(expected[0]) == 1 and _are_like_logits(ours))):
        spreads = np.full(columns, ours.std())
    if is_softmax(ours) or _is_a_sigmoids(ours, theirs):
        spreads = np.maximum(spreads, _LEAST_SPREAD_OF_A_PROBABILITY)
    varies = spreads > 4 * np.finfo(np.float32).eps * np.abs(ours).max(0)
    errors = np.sqrt(np.square(ours - theirs).mean(0)) / np.where(varies, spreads, np.inf)
    ruined = np.flatnonzero(errors > RUINOUS_ERROR).tolist()
    all_matter = columns <= _MOST_COLUMNS_THAT_ALL_MATTER and np.ndim(expected[0]) <= 2
    if len(ruined) < (1 if all_matter else math.ceil(_SHARE_THAT_MATTERS * columns)):
        ruined = []
    figures = tuple(float(error) if ok else None for error, ok in zip(errors, varies, strict=True))
    return OutputError(name, figures, tuple(ruined))


def _between_samples(samples: list[np.ndarray], rows: np.ndarray) -> np.ndarray:
    """Leaves out what differs from place to place alike in all samples, as at a padded border."""
    by_shape: dict[tuple[int, ...], list[np.ndarray]] = {}
    for sample in samples:
        by_shape.setdefault(np.shape(sample), []).append(sample)
    groups = [some for some in by_shape.values() if len(some) >= _FEWEST_SAMPLES]
    if not any(np.size(some[0]) for some in groups):
        return rows.std(0)
    variances = [np.var(some, axis=0).reshape(-1, rows.shape[1]) for some in groups]
    return np.sqrt(np.concatenate(variances).mean(0))


def _are_like_logits(values: np.ndarray) -> bool:
    """Whether each sample has both signs, and all columns vary about alike."""
    spreads, has_both_signs = values.std(0), (values.min(1) < 0) & (values.max(1) > 0)
    return bool(has_both_signs.all() and spreads.max() <= _LIKE_SPREADS * spreads.min())


def _is_a_sigmoids(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """An int8 sigmoid has steps of exactly 1/256."""
    return bool(ours.min() >= 0 and ours.max() <= 1 and not (theirs * 256 % 1).any())
