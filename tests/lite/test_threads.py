"""One model on several threads, as in a web server."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fsnet_lite
from fsnet_tf.networks.classifier import Classifier
from layout_sets import png
from reference import ROOT, noise

STORED = ROOT / "tests/stored"


@pytest.fixture(autouse=True)
def _switching_often():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def assert_each_gets_its_own(run, inputs, rounds):
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(run, inputs * rounds))
    np.testing.assert_equal(together, [run(one) for one in inputs] * rounds)


def test_batches_of_different_sizes():
    model, x = fsnet_lite.LiteModel(STORED / "v1.tflite"), noise(9, 8, 8, 16)
    assert_each_gets_its_own(model.predict, [x[i : 2 * i + 1] for i in range(5)], 60)


@pytest.mark.parametrize(
    "name", ["v1-described.tflite", "v1-described.keras", "v1-detector.tflite"]
)
def test_pictures(tmp_path, name):
    files = [tmp_path / f"{i}.png" for i in range(6)]
    for seed, file in enumerate(files):
        file.write_bytes(png(seed, (9, 9)))
    if "detector" in name:
        detector = fsnet_lite.Detector(STORED / name)
        run = lambda file: detector.detect(file, 0).scores  # noqa: E731
    else:
        run = Classifier(STORED / name).probabilities
    filters = list(warnings.filters)
    assert_each_gets_its_own(run, files, 20)
    assert warnings.filters == filters
