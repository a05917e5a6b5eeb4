"""The method in plain NumPy, and what the tests share to compare against it."""

import subprocess
import sys
from pathlib import Path

import keras
import numpy as np

ROOT = Path(__file__).parents[1]


def kernel_of(summary, filter_stride, shape):
    height, width, channels, filters = shape
    index = np.arange(filters)[:, None] * filter_stride + np.arange(height * width * channels)
    flat = np.asarray(summary)[index % len(summary)]
    return flat.reshape(filters, height, width, channels).transpose(1, 2, 3, 0)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


def assert_close(actual, expected, tolerance=2e-5):
    """Relative to the largest expected value."""
    actual, expected = np.asarray(actual, np.float64), np.asarray(expected, np.float64)
    assert actual.shape == expected.shape
    limit = tolerance * np.abs(expected).max(initial=1e-30)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=limit)


def sequential(*layers, shape=(8, 8, 16)):
    return keras.Sequential([keras.Input(shape), *layers])


def run_python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout
