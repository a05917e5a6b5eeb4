"""Gives each of a model's layers the ratio that a budget, or a saving in all, asks for."""

import math
from collections.abc import Sequence

import keras

from fsnet_lite.support.progress import Progress
from fsnet_tf.compression.budgets.allocation import Share, allocate, stored
from fsnet_tf.compression.budgets.file_size import most_bytes
from fsnet_tf.compression.budgets.parsing import too_small
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.layers import DFSConv2D
from fsnet_tf.layers.choice import summary_layer
from fsnet_tf.layers.fs_conv2d import FSLayer
from fsnet_tf.layers.geometry import geometry_of
from fsnet_tf.networks.calibration import Calibration
from fsnet_tf.networks.expansion import convolution_arguments
from fsnet_tf.networks.structure import copy_model, walk

_MOST_PICTURE_CHANNELS = 4
# A summary's index and operators take up to 1,000 bytes of a file, so these would save none.
_LARGEST_SMALL_KERNEL = 2_000

# A `Dense` layer counts as a convolution of one tap.
Convolutions = Sequence[keras.Layer]
# It leaves out the layers that stay dense.
Ratios = dict[keras.Layer, float]


def ratios_for_saving(convolutions: Convolutions, saving: float, layout: str) -> Ratios:
    """Together the kernels, but for the stem and the small ones, become `saving` times smaller."""
    free = _without_stems_and_small(convolutions)
    shapes = [conv.kernel.shape for conv in free]
    return _ratios(free, allocate(shapes, sum(map(math.prod, shapes)) / saving, layout))


def ratios_within(
    budget: int,
    wanted: WantedFile,
    model: keras.Model,
    convolutions: Convolutions,
    layout: str,
    samples: Calibration | None,
    progress: Progress,
) -> Ratios:
    """The model's file fits the budget, which exports of untrained copies make sure of."""
    weights_a_byte = 8 // wanted.bits
    free = _without_stems_and_small(convolutions)
    shapes = [conv.kernel.shape for conv in free]
    sizes: dict[tuple[Share, ...], int] = {}

    def size_of(shares: tuple[Share, ...]) -> int:
        if shares not in sizes:
            progress(f"sizing {model.name}: export {len(sizes) + 1}")
            candidate = with_ratios(model, _ratios(free, shares), layout)
            sizes[shares] = most_bytes(candidate, wanted, samples)
        return sizes[shares]

    def next_after(shares: tuple[Share, ...]) -> tuple[Share, ...]:
        """Supposes that the rest of the file stays as large as it is with these."""
        spare = (budget - size_of(shares)) * weights_a_byte
        return tuple(allocate(shapes, stored(shares) + spare, layout))

    smallest = tuple(allocate(shapes, 0, layout))
    shares = tuple(allocate(shapes, budget * weights_a_byte, layout))
    for _ in range(2):  # The first export shows the size of the rest, and the second corrects it.
        shares = next_after(shares)
    while size_of(shares) > budget and shares != smallest:
        shares = next_after(shares)
    if not (fitting := [shares for shares, size in sizes.items() if size <= budget]):
        raise too_small(budget, f"'{model.name}'", "by ratios", size_of(smallest))
    return _ratios(free, max(fitting, key=stored))


def with_ratios(model: keras.Model, ratios: Ratios, layout: str) -> keras.Model:
    """Returns a copy with an untrained FS layer for each layer that has a ratio."""
    twins = {conv: untrained_twin(conv, ratio, layout) for conv, ratio in ratios.items()}
    return copy_model(model, twins.get)


def convolutions_of(model: keras.Model) -> Convolutions:
    """For our own networks, in which nothing keeps a `Conv2D` from becoming an FS layer."""
    return [layer for layer in walk(model) if type(layer) is keras.layers.Conv2D]


def untrained_twin(conv: keras.Layer, ratio: float, layout: str) -> FSLayer | DFSConv2D:
    twin = summary_layer(geometry_of(conv).rank, ratio, layout, **convolution_arguments(conv))
    twin.build(conv.get_build_config()["input_shape"])
    return twin


def _without_stems_and_small(convolutions: Convolutions) -> Convolutions:
    return [
        conv
        for conv in convolutions
        if conv.kernel.shape[-2] * geometry_of(conv).groups > _MOST_PICTURE_CHANNELS
        and math.prod(conv.kernel.shape) > _LARGEST_SMALL_KERNEL
    ]


def _ratios(convolutions: Convolutions, shares: Sequence[Share]) -> Ratios:
    pairs = zip(convolutions, shares, strict=True)
    return {conv: share.ratio for conv, share in pairs if share.ratio}
