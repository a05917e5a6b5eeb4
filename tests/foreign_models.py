"""Tiny classifiers that say nothing of themselves, and pictures that only one feeding suits."""

import keras
import numpy as np
import tensorflow as tf
from PIL import Image

SHADES = {"dark": 60, "dim": 130, "light": 200}


def write_shades(folder, count=6, names=tuple(SHADES), seed=0):
    generator = np.random.default_rng(seed)
    for name in names:
        (folder / name).mkdir(parents=True, exist_ok=True)
        for i in range(count):
            pixels = SHADES[name] + generator.integers(-9, 10, (8, 8, 3))
            Image.fromarray(pixels.astype(np.uint8)).save(folder / name / f"{i}.png")
    return folder


def linear(kernel, bias, activation=None):
    """Its outputs are those of a dense layer on the mean of each channel."""
    last = keras.layers.Dense(len(bias), activation)
    model = keras.Sequential([keras.Input((8, 8, 3)), keras.layers.GlobalAveragePooling2D(), last])
    model.set_weights([np.float32(kernel), np.float32(bias)])
    return model


def shade_reader(prepare, names=tuple(SHADES), activation=None):
    """Names the nearest shade, if it is given `prepare` of the bytes."""
    centres = np.stack([prepare(np.full(3, SHADES[name], np.float32)) for name in names])
    sharpness = 40 / np.square(centres.max(0) - centres.min(0)).sum()
    return linear(2 * sharpness * centres.T, -sharpness * np.square(centres).sum(1), activation)


def signed(pixels):
    return pixels / 127.5 - 1


def as_float_file(model):
    return tf.lite.TFLiteConverter.from_keras_model(model).convert()
