"""Moves the filters of DFS layers to whole places, where they share their codes."""

from typing import Any

import keras
import numpy as np

from fsnet_lite.support.arguments import positive_int
from fsnet_lite.support.progress import Progress, ignore_progress
from fsnet_tf.compression.least_squares import as_rows, fit_kernel
from fsnet_tf.compression.sample_fit import fit_to_samples
from fsnet_tf.layers import DFSConv2D
from fsnet_tf.networks.calibration import FITTING_SAMPLES, read_calibration
from fsnet_tf.networks.expansion import convolution_arguments
from fsnet_tf.networks.model_checks import require_finite_weights
from fsnet_tf.networks.signature import input_specs
from fsnet_tf.networks.structure import compile_like, copy_model, walk


def round_locations(
    model: keras.Model,
    *,
    sample_data: Any = None,
    samples: int = FITTING_SAMPLES,
    verbose: bool = True,
    progress: Progress = ignore_progress,
) -> keras.Model:
    """Returns a new model whose DFS filters start at whole places, as a compact file needs.

    Each summary is refitted to the blended filters by least squares. Fine-tuning, by `fit` or
    `distill`, then moves no filter. `training.round_model` measures what it costs in accuracy.

    Args:
        model: a model with `DFSConv2D` layers. It is left as it was.
        sample_data, samples, progress: as in `compress`.
        verbose: whether to print how much the filters changed.

    Raises:
        ValueError: if the model has no DFS layer, or all are rounded already.

    >>> model = keras.Sequential([keras.Input((8, 8, 16)), DFSConv2D(4, 1, ratio=2)])
    >>> round_locations(model, verbose=False).layers[0].locations.tolist()
    [4.0, 12.0, 20.0, 28.0]
    """
    positive_int(samples, "samples")
    require_finite_weights(model)
    layers = [x for x in walk(model) if isinstance(x, DFSConv2D) and x.built and not x.rounded]
    if not layers:
        raise ValueError(f"The model '{model.name}' has no DFS layer that is not yet rounded.")
    twins = {layer: _rounded_twin(layer) for layer in layers}
    rounded = copy_model(model, twins.get)
    if sample_data is not None:
        inputs = read_calibration(sample_data, input_specs(model), samples, "sample_data")
        fit_to_samples(model, rounded, set(twins.values()), inputs, progress)
    if verbose:
        changes = {layer.name: _change(layer, twin) for layer, twin in twins.items()}
        worst = max(changes, key=changes.__getitem__)
        print(
            f"Rounded {len(twins)} DFS layers. Their filters changed by "
            f"{np.mean(list(changes.values())):.1%}, and those of {worst} by {changes[worst]:.1%}."
        )
    return compile_like(rounded, model)


def _rounded_twin(layer: DFSConv2D) -> DFSConv2D:
    twin = DFSConv2D(
        **convolution_arguments(layer), ratio=layer.ratio, move_rate=layer.move_rate, rounded=True
    )
    twin.build(layer.get_build_config()["input_shape"])
    twin.alpha.assign(layer.alpha)
    twin.filter_summary.assign(fit_kernel(as_rows(layer.kernel.numpy()), twin.summary_layout))
    if twin.bias is not None:
        twin.bias.assign(layer.bias)
    twin.trainable = layer.trainable
    return twin


def _change(layer: DFSConv2D, twin: DFSConv2D) -> float:
    before, after = layer.kernel.numpy(), twin.kernel.numpy()
    return float(np.linalg.norm(after - before) / (np.linalg.norm(before) or 1))
