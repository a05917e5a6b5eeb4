"""Stands in for Keras's download, so that no test needs a network."""

import functools
import math

import keras
import numpy as np


@functools.cache
def untrained(alpha):
    """Its batch norms do something, and its signal neither dies nor grows."""
    model = keras.applications.MobileNetV2((224, 224, 3), alpha, include_top=False, weights=None)
    random = np.random.default_rng(0)
    for layer in model.layers:
        if isinstance(layer, keras.layers.BatchNormalization):
            size = layer.gamma.shape
            ranges = (0.7, 1.2), (0, 0.3), (-0.1, 0.1), (0.8, 1.5)
            layer.set_weights([random.uniform(*ends, size) for ends in ranges])
        elif layer.weights:
            shape = layer.weights[0].shape
            fan_in = 9 if isinstance(layer, keras.layers.DepthwiseConv2D) else math.prod(shape[:3])
            layer.set_weights([random.normal(0, fan_in**-0.5, shape)])
    return model
