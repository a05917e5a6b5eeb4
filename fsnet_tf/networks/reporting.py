"""What each layer of a model stores and computes."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from typing import Any

import keras
import tensorflow as tf

from fsnet_lite.support.tables import format_table
from fsnet_tf.layers.fs_conv2d import FSLayer
from fsnet_tf.layers.geometry import geometry_of
from fsnet_tf.layers.summary_layer import SummaryLayer
from fsnet_tf.networks.layer_calls import batch_of, calls_of
from fsnet_tf.networks.model_checks import require_built
from fsnet_tf.networks.quantization import quantizable_weights
from fsnet_tf.networks.signature import input_specs
from fsnet_tf.networks.structure import own_weights, walk


@dataclass(frozen=True)
class LayerReport:
    """The figures of one layer, or of a whole model. MACs are for one input.

    Attributes:
        dense_parameters: with the stock layer in each FS layer's place.
        ratio: for an FS layer, its kernel's size over its summary's; for the total, dense
            parameters over parameters.
        bytes: of the weights as Keras holds them.
        quantized_bytes: with one byte for each weight that `quantize` rounds.
        macs: multiply-adds, by FCFS where that applies. None if the input's size is unknown.
        dense_macs: by the stock layer.
    """

    name: str
    type: str
    parameters: int
    dense_parameters: int
    ratio: float
    bytes: int
    quantized_bytes: int
    macs: int | None
    dense_macs: int | None


@dataclass(frozen=True, repr=False)
class Report:
    """One row for each layer that has weights, and their total. Prints as a table."""

    layers: tuple[LayerReport, ...]
    total: LayerReport

    def __iter__(self) -> Iterator[LayerReport]:
        return iter(self.layers)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __repr__(self) -> str:
        headers = [f.name.replace("_", " ").replace("macs", "MACs") for f in fields(LayerReport)]
        rows = [tuple(asdict(row).values()) for row in (*self.layers, self.total)]
        return format_table(headers, rows, labels=2)


def report(model: keras.Model) -> Report:
    """Returns each layer's parameters, bytes, real ratio and MACs.

    MACs are counted in convolutions and `Dense` layers. Batch norm is left out, as export
    folds it away.

    Args:
        model: Sequential, functional, nested or subclassed. It is left as it was.

    Returns:
        A report that prints as a table, and has `.layers`, `.total` and `.to_dict()`.

    >>> from fsnet_tf import FSConv2D
    >>> model = keras.Sequential([keras.Input((8, 8, 16)), FSConv2D(16, 3, padding="same")])
    >>> row = report(model).layers[0]
    >>> row.parameters, row.ratio, row.macs, row.dense_macs
    (528, 4.5, 32768, 147456)
    """
    require_built(model)
    positions = _kernel_positions(model)
    rows = tuple(_layer_report(layer, positions) for layer in walk(model) if own_weights(layer))
    return Report(rows, _total(rows))


def _kernel_positions(model: keras.Model) -> Counter[int] | None:
    """Counts how often each layer applies its kernel to one input."""
    specs = input_specs(model)
    if (calls := calls_of(model, specs, quantizable_weights)) is None:
        return None
    positions: Counter[int] = Counter()
    for layer, inputs, outputs in calls:
        moving = inputs if isinstance(layer, keras.layers.Conv2DTranspose) else outputs
        first = getattr(layer, "data_format", None) == "channels_first"
        positions[id(layer)] += math.prod(moving) // moving[1 if first else -1]
    return Counter({key: count // batch_of(specs) for key, count in positions.items()})


def _layer_report(layer: keras.Layer, positions: Counter[int] | None) -> LayerReport:
    def size(weights: list[keras.Variable]) -> int:
        return sum(math.prod(weight.shape) for weight in weights)

    def size_in_bytes(weights: list[keras.Variable]) -> int:
        return sum(math.prod(w.shape) * tf.as_dtype(w.dtype).size for w in weights)

    weights, kernels = own_weights(layer), quantizable_weights(layer)
    stored = dense = multiplied = size(kernels)
    dense_parameters = size(weights)
    if isinstance(layer, SummaryLayer):
        dense = multiplied = math.prod(layer.kernel_shape)
        dense_parameters = dense + layer.kernel_shape[-1] * bool(layer.use_bias)
    if isinstance(layer, FSLayer):
        layout, conv = layer.summary_layout, geometry_of(layer)
        multiplied = layout.rows(conv.strides, conv.dilations, conv.groups) * layout.channels
    return LayerReport(
        name=layer.name,
        type=type(layer).__name__,
        parameters=size(weights),
        dense_parameters=dense_parameters,
        ratio=dense / stored if stored else 1.0,
        bytes=size_in_bytes(weights),
        quantized_bytes=size_in_bytes(weights) - size_in_bytes(kernels) + stored,
        macs=None if positions is None else positions[id(layer)] * multiplied,
        dense_macs=None if positions is None else positions[id(layer)] * dense,
    )


def _total(rows: tuple[LayerReport, ...]) -> LayerReport:
    def add(field: str) -> Any:
        values = [getattr(row, field) for row in rows]
        return None if None in values else sum(values)

    sums = {f.name: add(f.name) for f in fields(LayerReport) if f.type not in (str, float)}
    ratio = sums["dense_parameters"] / sums["parameters"] if sums["parameters"] else 1.0
    return LayerReport(name="total", type="", ratio=ratio, **sums)
