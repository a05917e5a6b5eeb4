"""Shares the calibration inputs out, so that no step is judged on those that it was fitted on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fsnet_tf.networks.calibration import Calibration

_MOST_CHECKED = 64
_ONE_UNSEEN_IN = 4
_MOST_EXTREMES = 4
# An input is extreme if it is this many times further from the mean than most are.
_EXTREME = 2.0
# The means' samples all wait between two layers, so large ones are fewer.
_MOST_FOR_MEANS, _FEWEST_FOR_MEANS, _VALUES_FOR_MEANS = 64, 8, 2**24


@dataclass(frozen=True)
class Samples:
    """Parts of the calibration inputs, any but `every` and `fit` perhaps empty.

    Attributes:
        fit: all but the unseen ones. They are `for_means` and `other_fit`.
        unseen: they count for each tensor's least and greatest value, and for nothing else.
        judged: the unseen ones, and then the extreme ones, which clipping would harm first.
        checked: the judged ones, and then others if those are few.
    """

    every: Calibration
    fit: Calibration
    for_means: Calibration
    other_fit: Calibration
    unseen: Calibration
    judged: Calibration
    checked: Calibration


def share_out(calibration: Calibration) -> Samples:
    def some(indices: Iterable[int]) -> Calibration:
        return replace(calibration, samples=[calibration.samples[i] for i in indices])

    count, extremes = len(calibration.samples), _extremes(calibration)
    # At random, since any stride could be that of the data's own pattern.
    order = [i for i in np.random.default_rng(0).permutation(count).tolist() if i not in extremes]
    held = min(count // _ONE_UNSEEN_IN, _MOST_CHECKED - len(extremes))
    unseen, fit = order[:held], [*order[held:], *extremes]
    size = max(sum(array.size for array in sample) for sample in calibration.samples)
    means = min(max(_VALUES_FOR_MEANS // size, _FEWEST_FOR_MEANS), _MOST_FOR_MEANS)
    return Samples(
        every=calibration,
        fit=some(fit),
        for_means=some(fit[:means]),
        other_fit=some(fit[means:]),
        unseen=some(unseen),
        judged=some([*unseen, *extremes]),
        checked=some([*unseen, *extremes, *order[held:]][:_MOST_CHECKED]),
    )


def _extremes(calibration: Calibration) -> list[int]:
    """Goes by each input's root mean square, and by its largest value."""
    sizes = []
    for arrays in zip(*calibration.samples, strict=True):
        middle = np.median([array.mean(dtype=np.float64) for array in arrays]).astype(np.float32)
        distances = (np.abs(array - middle, dtype=np.float64) for array in arrays)
        sizes.append([(np.sqrt(np.square(x).mean()), x.max()) for x in distances])
    by_sample = np.concatenate(sizes, axis=1)
    usual = np.median(by_sample, axis=0)
    excess = (by_sample / np.where(usual > 0, usual, np.inf)).max(axis=1)
    furthest = np.argsort(-excess, kind="stable")[:_MOST_EXTREMES]
    return [int(i) for i in furthest if excess[i] > _EXTREME]
