"""Weight quantization after training."""

import numbers

import keras
import numpy as np

from fsnet_lite.support.arguments import one_of
from fsnet_tf.layers.summary_layer import SummaryLayer
from fsnet_tf.networks.model_checks import require_finite_weights
from fsnet_tf.networks.structure import compile_like, copy_model, own_weights, walk

SCHEMES = ("minmax", "symmetric")

_LAYERS_WITH_KERNELS = (
    SummaryLayer,
    keras.layers.Conv1D,
    keras.layers.Conv2D,
    keras.layers.Conv2DTranspose,
    keras.layers.Conv3D,
    keras.layers.Dense,
    keras.layers.DepthwiseConv2D,
    keras.layers.SeparableConv2D,
)
_KERNEL_NAMES = ("filter_summary", "kernel", "depthwise_kernel", "pointwise_kernel")


def quantizable_weights(layer: keras.Layer) -> list[keras.Variable]:
    """Returns the layer's summary or kernels. Biases, batch norm and `alpha` stay as they are."""
    if not isinstance(layer, _LAYERS_WITH_KERNELS):
        return []
    return [w for w in own_weights(layer) if w.name in _KERNEL_NAMES and "float" in w.dtype]


def symmetric_codes(values: np.ndarray, bits: int = 8) -> tuple[np.ndarray, float]:
    """Returns whole numbers (at 8 bits, from -127 to 127) and the scale that restores them."""
    values = values.astype(np.float64)
    scale = float(np.abs(values).max()) / (2 ** (bits - 1) - 1) or 1.0
    return np.round(values / scale), scale


def round_to_levels(values: np.ndarray, bits: int, scheme: str) -> np.ndarray:
    if scheme == "symmetric":
        codes, scale = symmetric_codes(values, bits)
        return codes * scale
    values = values.astype(np.float64)
    lowest = values.min()
    step = (values.max() - lowest) / (2**bits - 1) or 1.0
    return lowest + np.round((values - lowest) / step) * step


def quantize(model: keras.Model, bits: int = 8, scheme: str = "minmax") -> keras.Model:
    """Returns a new model whose summaries and dense kernels are rounded to few levels.

    Dense kernels are those of stock convolutions and `Dense` layers.

    The weights stay floats, so the model shows what the rounding costs in accuracy.
    `export_tflite` is what makes a file small.

    Args:
        model: Sequential, functional, nested or subclassed. It is left as it was.
        bits: from 2 to 16; "minmax" also takes 1.
        scheme: "minmax" is the paper's: 2**bits even levels from a tensor's minimum to its
            maximum. "symmetric" has zero as its middle level, as TFLite needs.

    >>> from fsnet_tf import FSConv2D
    >>> model = keras.Sequential([keras.Input((8, 8, 16)), FSConv2D(16, 3)])
    >>> len(np.unique(quantize(model, bits=2).layers[0].filter_summary.numpy()))
    4
    """
    least = 1 if one_of(scheme, SCHEMES, "scheme") == "minmax" else 2
    if isinstance(bits, bool) or not isinstance(bits, numbers.Integral) or not least <= bits <= 16:
        raise ValueError(f"`bits` must be an integer from {least} to 16. Received: bits={bits!r}")
    require_finite_weights(model)
    quantized = copy_model(model)
    for layer in walk(quantized):
        for weight in quantizable_weights(layer):
            weight.assign(round_to_levels(weight.numpy(), int(bits), scheme))
    return compile_like(quantized, model)
