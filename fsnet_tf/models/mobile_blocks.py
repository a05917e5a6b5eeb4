"""The first blocks of MobileNetV2, with the layers and the weights of `keras.applications`."""

import contextlib
import functools
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import keras
import numpy as np
from keras import KerasTensor, layers

from fsnet_lite.support.arguments import one_of

PREFIX = "mobile_"
ALPHAS = (0.35, 0.5, 0.75, 1.0)
BLOCKS = 17
# These have the large maps, so tuning them would take most of a run's time.
_FROZEN_BLOCKS = 7
# Keras has weights for several sides. These serve any, so a user needs one file for an alpha.
_TRAINED_SHAPE = (224, 224, 3)
_SOURCE = "https://storage.googleapis.com/tensorflow/keras-applications/mobilenet_v2/"


def first_blocks(x: KerasTensor, alpha: float, count: int | None) -> list[KerasTensor]:
    """Adds `count` blocks, or the whole network, and returns the last map of each size.

    Batch norm is frozen, since few pictures would spoil its statistics.
    """
    one_of(alpha, ALPHAS, "alpha")
    if count not in (*range(1, BLOCKS + 1), None) or x.shape[-1] != 3:
        raise ValueError(
            f"MobileNetV2 has {BLOCKS} blocks, and takes 3 channels. "
            f"Received: blocks={count!r}, channels={x.shape[-1]}"
        )
    network, maps = download(alpha), [x]
    own = [layer for layer in network.layers[1:] if count is None or block_of(layer) < count]
    norms = {id(norm.input): norm for norm in own if isinstance(norm, layers.BatchNormalization)}
    copies = {id(network.input): x}
    for layer in own:
        x = keras.tree.map_structure(lambda tensor: copies[id(tensor)], layer.input)
        is_frozen = block_of(layer) < _FROZEN_BLOCKS
        is_folded = is_frozen and isinstance(layer, layers.BatchNormalization)
        if not (is_folded or isinstance(layer, layers.ZeroPadding2D)):
            x = _copy(layer, x, norms.get(id(layer.output)) if is_frozen else None)
        copies[id(layer.output)] = x
        if getattr(layer, "strides", None) == (2, 2):
            maps.append(x)
        maps[-1] = x
    return maps[1:]


def block_of(layer: keras.Layer) -> int:
    """The stem counts to the first block, and the last convolution as one more."""
    if match := re.match(r"block_(\d+)_", layer.name):
        return int(match[1])
    return BLOCKS if layer.name.startswith(("Conv_1", "out_")) else 0


def _copy(layer: keras.Layer, x: Any, norm: keras.Layer | None) -> KerasTensor:
    """With `norm`, the copy is frozen and has it folded in, which makes a step faster."""
    config, weights = layer.get_config() | {"name": PREFIX + layer.name}, layer.get_weights()
    if "padding" in config:  # It pads as the layer before it did, and saves the file an operator.
        config["padding"] = "same"
    if norm:
        gamma, beta, mean, variance = norm.get_weights()
        gains = gamma / np.sqrt(variance + norm.epsilon)
        shape = (-1, 1) if isinstance(layer, layers.DepthwiseConv2D) else (-1,)
        config["use_bias"], weights = True, [weights[0] * gains.reshape(shape), beta - mean * gains]
    config["trainable"] = not (norm or isinstance(layer, layers.BatchNormalization))
    copy = type(layer).from_config(config)
    x = copy(x)
    copy.set_weights(weights)
    return x


def convolutions(alpha: float) -> Iterator[keras.Layer]:
    """They are untrained, so that nothing is downloaded."""
    kinds = layers.Conv2D | layers.DepthwiseConv2D
    return (layer for layer in _untrained(alpha).layers if isinstance(layer, kinds))


@functools.cache
def _untrained(alpha: float) -> keras.Model:
    return keras.applications.MobileNetV2(_TRAINED_SHAPE, alpha, include_top=False, weights=None)


@functools.cache
def download(alpha: float) -> keras.Model:
    """Keras keeps the file in its folder `models`."""
    try:
        with contextlib.redirect_stdout(sys.stderr):  # Its progress bar would spoil `--json`.
            return keras.applications.MobileNetV2(
                _TRAINED_SHAPE, alpha, include_top=False, weights="imagenet"
            )
    except Exception as error:  # Keras raises a bare one if it can't download.
        name = f"mobilenet_v2_weights_tf_dim_ordering_tf_kernels_{float(alpha)}_224_no_top.h5"
        file = Path(os.environ.get("KERAS_HOME", "~/.keras"), "models", name).expanduser()
        if file.exists():
            raise OSError(f"'{file}' is damaged. Delete it, and try again: {error}") from error
        raise OSError(
            f"Can't download MobileNetV2's weights. Get {_SOURCE}{name} on another computer, and "
            f"save it as '{file}'. Keras says: {error}"
        ) from error
