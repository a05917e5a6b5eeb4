"""Four bits for a model that was not tuned for them."""

import keras
import numpy as np
import pytest
from keras import layers

import fsnet_tf as fs
from reference import noise, sequential
from tflite_files import relative_error


def related(count, seed):
    """As in pictures, channels go together, so one weight can make up for another's rounding."""
    return noise(count, 6, 6, 8, seed=seed) @ noise(8, 64, seed=9)


X, NEW = related(64, 0), related(64, 1)


@pytest.mark.filterwarnings("ignore:.*disagrees with Keras")
@pytest.mark.parametrize("target", [None, "micro-kernel"])
@pytest.mark.parametrize("kind", [layers.Conv2D, fs.FSConv2D])
def test_passing_errors_on_beats_the_nearest_levels_in_the_same_bytes(kind, target, tmp_path):
    model, errors, sizes = sequential(kind(64, 3), shape=X.shape[1:]), [], []
    for refine in (False, True):
        path = tmp_path / f"{refine}.tflite"
        result = fs.export_tflite(model, path, X, bits=4, target=target, refine=refine)
        errors.append(relative_error(fs.lite.LiteModel(path).predict(NEW), model(NEW)))
        sizes.append(result.bytes)
    assert "passed rounding errors on" in result.refinements
    assert errors[1] < 0.5 * errors[0]
    assert sizes[1] < 1.01 * sizes[0]


def with_a_fragile_layer():
    """Its largest weights meet inputs that never vary, and 4 bits round the others to 0."""
    model = sequential(
        layers.Conv2D(64, 3, name="fragile"),
        layers.Conv2D(128, 3, name="sturdy"),
        shape=X.shape[1:],
    )
    kernel = model.layers[0].kernel.numpy()
    kernel[:, :, :2] *= 30
    model.layers[0].kernel.assign(kernel)
    return model, noise(64, 6, 6, 64) * (np.arange(64) >= 2)


def test_a_layer_that_four_bits_would_ruin_keeps_eight(tmp_path):
    model, data = with_a_fragile_layer()
    result = fs.export_tflite(model, tmp_path / "model.tflite", data, bits=4)
    assert [layer.bits for layer in result.layers] == [8, 4]
    assert "it keeps 8 bits" in result.table()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*disagrees with Keras")
def test_a_budget_outlives_saving_and_leaves_no_room_for_eight_bits(tmp_path):
    model, data = with_a_fragile_layer()
    small = fs.compress(model, budget=50_000, bits=4, filters="sturdy", verbose=False)
    small.save(tmp_path / "small.keras")
    loaded = keras.saving.load_model(tmp_path / "small.keras")
    result = fs.export_tflite(loaded, tmp_path / "model.tflite", data, bits=4)
    assert result.bytes <= 50_000
    assert result.layers[0].bits == 4


@pytest.mark.parametrize("padding", ["same", "valid"])
def test_the_check_blames_the_four_bits_whatever_the_padding(padding, tmp_path):
    model = sequential(fs.FSConv2D(64, 3, padding=padding), shape=X.shape[1:])
    data = 100 + noise(32, 6, 6, 64)
    with pytest.warns(fs.FSNetWarning, match="disagrees with Keras.*4.bit"):
        fs.export_tflite(model, tmp_path / "model.tflite", data, bits=4, refine=False)
