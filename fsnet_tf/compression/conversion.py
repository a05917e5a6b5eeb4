"""`compress`: the steps in order, and their warnings."""

import warnings
from typing import Any

import keras
import numpy as np

from fsnet_lite.support.arguments import positive_int
from fsnet_lite.support.errors import FSNetWarning
from fsnet_lite.support.progress import Progress, ignore_progress
from fsnet_tf.compression.budgets.file_size import most_bytes
from fsnet_tf.compression.budgets.ratios import untrained_twin
from fsnet_tf.compression.kinds import DEFAULT_KINDS, Kinds
from fsnet_tf.compression.least_squares import as_rows, fit_kernel
from fsnet_tf.compression.obstacles import Obstacles
from fsnet_tf.compression.planning import (
    DEFAULT_RATIO,
    Filters,
    Ratio,
    draft_plan,
    file_of_budget,
    fit_to_budget,
)
from fsnet_tf.compression.sample_fit import fit_to_samples
from fsnet_tf.layers import BatchNormalization, DFSConv2D
from fsnet_tf.layers.fs_conv2d import FSLayer
from fsnet_tf.layers.locations import alpha_at
from fsnet_tf.networks.calibration import FITTING_SAMPLES, read_calibration
from fsnet_tf.networks.expansion import batch_norm_as
from fsnet_tf.networks.model_checks import require_finite_weights
from fsnet_tf.networks.signature import input_specs
from fsnet_tf.networks.spare_bytes import note_spare_bytes
from fsnet_tf.networks.structure import compile_like, copy_model, walk


def compress(
    model: keras.Model,
    ratio: Ratio = DEFAULT_RATIO,
    *,
    budget: int | str | None = None,
    target: str | None = None,
    form: str | None = None,
    bits: int | None = None,
    layout: str = "aligned",
    filters: Filters = None,
    kinds: Kinds = DEFAULT_KINDS,
    sample_data: Any = None,
    samples: int = FITTING_SAMPLES,
    verbose: bool = True,
    progress: Progress = ignore_progress,
) -> keras.Model:
    """Returns a new model with FS layers in place of stock ones, fitted by least squares.

    Above a ratio of 1 the new model loses most of its accuracy until you fine-tune it, with
    `distill` or `fit`. Keras's batch norm becomes ours, which computes the same and trains faster.

    Args:
        model: Sequential, functional, nested or subclassed. It is left as it was.
        ratio: as in `FSConv2D`, or a dict of them by layer name. A dict leaves the layers that
            it does not name alone.
        budget: in place of `ratio`, the most bytes of the exported file, such as "100KB". The
            largest layers get the highest ratios, and the stem and small ones stay dense.
        target, form, bits: as you will give them to `export_tflite`, so that the `budget` counts
            that file. By default it counts the file of an export without them.
        layout: as in `FSConv2D`, or "dfs" for `DFSConv2D` layers wherever the ratio is above 1.
            "dfs" applies to `Conv2D` alone, and `FSDense` has one layout.
        filters: chooses the layers, as in `Model.quantize`: a regex to search for in their
            names, a list of regexes, or a function of a layer.
        kinds: the layers to replace: "conv2d", "conv1d", "dense", a list of those, or "all". A
            `Dense` output layer with under a tenth of the weights is left alone, unless a
            `budget`, `filters` or a dict of ratios chooses it.
        sample_data: typical inputs, in any form that `export_tflite` takes. With them each
            summary fits its layer's outputs, not its kernel, and batch norm is re-estimated.
        samples: the largest number of inputs to take from `sample_data`.
        verbose: whether to print which layers were left alone, and why. `plan` returns that.
        progress: called as each step begins.

    Raises:
        ValueError: if `ratio` names a layer that is unknown or can't be compressed, if `filters`
            selects nothing, or if the `budget` is too small.

    >>> model = keras.Sequential([keras.Input((8, 8, 16)), keras.layers.Conv2D(16, 3)])
    >>> small = compress(model)
    FS layers replace 1 of 1 layers.
    Parameters: 2,320 before, 528 after.
    """
    positive_int(samples, "samples")
    wanted = file_of_budget(budget, model, target, form, bits)
    draft = draft_plan(model, ratio, filters, budget, layout, kinds)
    require_finite_weights(model)
    if sample_data is not None:
        sample_data = read_calibration(sample_data, input_specs(model), samples, "sample_data")
    chosen = fit_to_budget(draft, wanted, model, layout, sample_data, progress)

    twins = {c.layer: _fs_twin(c.layer, c.ratio, layout) for c in chosen if c.ratio is not None}
    compressed = copy_model(model, (twins | _faster_norms(model)).get)
    if chosen.budget and wanted.bits == 4:
        note_spare_bytes(compressed, chosen.budget - most_bytes(compressed, wanted, sample_data))
    if not twins:
        cause = "meets the budget as it is" if chosen.budget else "has no layer to compress"
        warnings.warn(f"The model '{model.name}' {cause}.\n{chosen}", FSNetWarning, stacklevel=2)
    elif sample_data is not None:
        lossy = [twin for twin in twins.values() if twin.summary_layout.ratio > 1]
        fit_to_samples(model, compressed, lossy, sample_data, progress)
    if verbose:
        print(chosen)
        print(f"Parameters: {model.count_params():,} before, {compressed.count_params():,} after.")
    return compile_like(compressed, model)


def _fs_twin(conv: keras.Layer, ratio: float, layout: str) -> FSLayer | DFSConv2D:
    twin = untrained_twin(conv, ratio, layout)
    if isinstance(twin, DFSConv2D):  # The fit is for whole places.
        twin.alpha.assign(alpha_at(twin.locations.round(), twin.summary_layout.length))
    twin.filter_summary.assign(fit_kernel(as_rows(np.asarray(conv.kernel)), twin.summary_layout))
    if twin.bias is not None:
        twin.bias.assign(conv.bias)
    twin.trainable = conv.trainable
    return twin


def _faster_norms(model: keras.Model) -> dict[keras.Layer, keras.Layer]:
    obstacles = Obstacles(model)
    return {
        layer: batch_norm_as(BatchNormalization, layer)
        for layer in walk(model)
        if type(layer) is keras.layers.BatchNormalization and not obstacles.lends_weights(layer)
    }
