import zlib

import keras
import numpy as np
import pytest

import fsnet_tf as fs
from reference import noise
from tflite_files import operators


@pytest.mark.thorough
@pytest.mark.slow
def test_resnet110_is_small_in_both_forms(tmp_path):
    model = fs.models.resnet(110, input_shape=(32, 32, 3), classes=10, layout="paper")
    random = np.random.default_rng(0)
    norms = [x for x in model.layers if isinstance(x, keras.layers.BatchNormalization)]
    for norm in norms:
        norm.gamma.assign(random.uniform(0.1, 0.5, norm.gamma.shape))
        norm.beta.assign(random.normal(0, 0.1, norm.beta.shape))
    images, path = noise(8, 32, 32, 3), tmp_path / "model.tflite"

    compact = fs.export_tflite(model, path, images).bytes
    assert compact == path.stat().st_size <= 520_000
    assert operators(path).count("GATHER") >= 108
    fs.export_tflite(model, path, images, form="expanded")
    assert len(zlib.compress(path.read_bytes())) <= 1.15 * compact

    for norm in norms:
        norm.gamma.assign(norm.gamma * random.choice([-1, 0, 1], norm.gamma.shape))
    assert fs.export_tflite(model, path, images).bytes <= 600_000
