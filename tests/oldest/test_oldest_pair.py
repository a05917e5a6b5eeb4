"""`make oldest` runs these, once the notebook has installed the package beside an old Keras."""

import json
import re
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

import keras
import numpy as np
import pytest

import fsnet_tf as fs
from fsnet_tf.export.targets.table import TARGETS
from fsnet_tf.ops import library
from reference import ROOT, assert_close


@pytest.mark.parametrize("package", ["tensorflow", "keras"])
def test_installing_left_the_oldest_version_that_is_allowed(package):
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert f"{package}>={version(package).removesuffix('.0')}" in required


def test_the_installed_op_was_built_for_that_tensorflow():
    assert Path(library.load().path).is_relative_to(sys.prefix)


def test_the_notebook_ends_in_an_accurate_file():
    last = json.loads((ROOT / "build/notebook.ipynb").read_text())["cells"][-1]
    assert float(re.search(r"accuracy: ([\d.]+)%", json.dumps(last["outputs"]))[1]) > 75


@pytest.mark.parametrize(
    ("target", "bits"), [*((name, 8) for name in TARGETS), ("android", 4), ("micro-kernel", 4)]
)
def test_each_target_gets_a_file_that_agrees_with_keras(tmp_path, target, bits):
    pictures = np.random.default_rng(0).uniform(0, 255, (32, 1, 1, 3)) * np.ones((8, 8, 1), "f")
    model = keras.Sequential(
        [
            keras.Input((8, 8, 3)),
            keras.layers.Rescaling(2 / 255, -1),
            keras.layers.Conv2D(32, 3, activation="relu"),
            fs.FSConv2D(64, 3, padding="same"),
            fs.BatchNormalization(),
            keras.layers.GlobalAveragePooling2D(),
            keras.layers.Dense(4, activation="softmax"),
        ]
    )
    file = fs.export_tflite(model, tmp_path / "m.tflite", pictures, target=target, bits=bits)
    np.testing.assert_allclose(
        fs.lite.LiteModel(file).predict(pictures), model(pictures), atol=0.02
    )


@pytest.mark.parametrize("name", ["v1", "v1-learned", "v2-dense-conv1d"])
def test_files_that_a_newer_keras_stored_give_their_outputs(name):
    with np.load(ROOT / f"tests/stored/{name}.npz") as stored:
        model = fs.load_model(ROOT / f"tests/stored/{name}.keras")
        assert_close(model(stored["x"]), stored["y"])
