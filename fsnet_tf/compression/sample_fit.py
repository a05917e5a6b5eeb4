"""The two passes over sample data: one fits the layers' outputs, and one corrects batch norm."""

import math
import warnings
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import keras
import numpy as np
import tensorflow as tf

from fsnet_lite.support.errors import FSNetWarning
from fsnet_lite.support.progress import Progress
from fsnet_tf.compression.batch_norm import NormCorrection
from fsnet_tf.compression.least_squares import as_rows, fit_outputs
from fsnet_tf.compression.patches import KeptPatches, PatchMoments
from fsnet_tf.compression.watching import watching
from fsnet_tf.layers import DFSConv2D
from fsnet_tf.layers.fs_conv2d import FSLayer
from fsnet_tf.networks.calibration import Calibration
from fsnet_tf.networks.structure import copy_model, walk

_BATCH = 16
_PATCHES_A_LAYER = 16_384
# The moments of a filter this long take 400 MB.
_LONGEST_FILTER = 10_000
# Beyond this length, a `Dense` or `Conv1D` layer keeps its patches, up to about 200 MB of them.
_LONGEST_SUMMED_VECTOR = 2_000
_MOST_KEPT_VALUES = 50_000_000


class Pair(NamedTuple):
    """A layer, or a model, before and after."""

    original: Any
    compressed: Any


def fit_to_samples(
    model: keras.Model,
    compressed: keras.Model,
    changed: Collection[keras.Layer],
    samples: Calibration,
    progress: Progress,
) -> None:
    """Refits `compressed`, a copy of `model` in which the layers `changed` lost something."""
    if not changed:
        return
    original = copy_model(model)  # The user's own is neither watched nor run.
    pairs = list(map(Pair, walk(original), walk(compressed)))
    convs = [pair for pair in pairs if pair.compressed in changed]
    norms = [
        pair
        for pair in pairs
        if isinstance(pair.compressed, keras.layers.BatchNormalization) and pair.compressed.built
    ]
    missed = _fit_layer_outputs(original, convs, samples, progress)
    missed += _correct_batch_norm(Pair(original, compressed), norms, samples, progress)
    if missed:
        warnings.warn(
            "These layers were fitted without `sample_data`, as they never ran, ran inside a "
            f"traced function, or have very long filters: {', '.join(x.name for x in missed)}.",
            FSNetWarning,
            stacklevel=3,
        )


def _fit_layer_outputs(
    original: keras.Model, convs: Sequence[Pair], samples: Calibration, progress: Progress
) -> list[keras.Layer]:
    """Fits each FS layer on its inputs in the original. Returns those that it could not."""
    moments = {conv: sums for conv, _ in convs if (sums := _collector(conv, len(samples.samples)))}
    with watching({conv: sums.add for conv, sums in moments.items()}):
        for batch in _batches(samples, "reading the layers' inputs", progress):
            _run(original, batch)
    missed = []
    for done, (conv, layer) in enumerate(convs, start=1):
        if (sums := moments.pop(conv, None)) and sums.count:
            _fit_layer(conv, layer, sums)
        else:
            missed.append(layer)
        progress("fitting the layers' outputs", done, len(convs))
    return missed


def _collector(conv: keras.Layer, inputs: int) -> KeptPatches | PatchMoments | None:
    size = math.prod(conv.kernel.shape[:-1])
    if size > _LONGEST_SUMMED_VECTOR and not isinstance(conv, keras.layers.Conv2D):
        patches = min(_PATCHES_A_LAYER, _MOST_KEPT_VALUES // (size * getattr(conv, "groups", 1)))
        return KeptPatches(conv, math.ceil(patches / inputs) or 1)
    if size > _LONGEST_FILTER:
        return None
    return PatchMoments(conv, math.ceil(_PATCHES_A_LAYER / inputs))


def _fit_layer(
    conv: keras.Layer, layer: FSLayer | DFSConv2D, sums: KeptPatches | PatchMoments
) -> None:
    filters, layout = as_rows(np.asarray(conv.kernel, np.float32)), layer.summary_layout
    moments = sums.moments(centred=conv.use_bias)  # A bias makes up for any mean error.
    if not np.isfinite(moments.powers).all():
        raise ValueError(f"On `sample_data`, the layer '{conv.name}' gets NaN or infinite inputs.")
    summary = fit_outputs(filters, layout, moments)
    layer.filter_summary.assign(summary)
    if layer.bias is not None:
        mean = sums.mean()
        lost = (filters - layout.read_filters(summary)).reshape(len(mean), -1, layout.filter_size)
        layer.bias.assign(conv.bias.numpy() + (lost @ mean[:, :, None]).ravel())


def _correct_batch_norm(
    models: Pair, norms: Sequence[Pair], samples: Calibration, progress: Progress
) -> list[keras.Layer]:
    """Returns the layers that it could not correct."""
    if not norms:
        return []
    corrections = {pair: NormCorrection(pair.compressed) for pair in norms}
    watchers = {pair.original: fix.see_original for pair, fix in corrections.items()}
    watchers |= {pair.compressed: fix.see_compressed for pair, fix in corrections.items()}
    with watching(watchers):
        for batch in _batches(samples, "re-estimating batch norm", progress):
            _run(models.original, batch)
            _run(models.compressed, batch)
    return [pair.compressed for pair, fix in corrections.items() if not fix.was_applied]


def _batches(samples: Calibration, step: str, progress: Progress) -> Iterator[Any]:
    size = samples.batch_size(_BATCH)
    for done, arrays in enumerate(samples.batches(size), start=1):
        yield keras.tree.pack_sequence_as(samples.specs, list(map(tf.constant, arrays)))
        progress(step, done, math.ceil(len(samples.samples) / size))


def _run(model: keras.Model, batch: Any) -> None:
    try:
        model(batch, training=False)
    except (ValueError, TypeError, tf.errors.InvalidArgumentError) as error:
        raise ValueError(f"The model does not run on `sample_data`: {error}") from error
