"""FSDense and FSConv1D in every form of file, on every runtime."""

import sys

import keras
import numpy as np
import pytest
from keras import layers

import fsnet_tf as fs
from fsnet_tf.export.forms.forecast import forecast
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.networks.signature import input_specs
from reference import ROOT, RUNTIME_PYTHON, noise, run, sequential
from tflite_files import float_tensors, operators, relative_error

PYTHONS = {
    "ai_edge_litert": sys.executable,
    "ai_edge_litert+delegate": sys.executable,
    "tflite_runtime": RUNTIME_PYTHON,
    "tflite_micro": sys.executable,
}
FILES = {
    "compact": {"form": "compact"},
    "expanded": {"form": "expanded"},
    "factored": {"form": "factored"},
    "packed": {"bits": 4},
}
CALIBRATION, X = noise(64, 12, 32), noise(8, 12, 32, seed=1)


def norm():
    """With gains of both signs, and of very different sizes."""
    return layers.BatchNormalization(
        gamma_initializer=lambda shape, dtype: np.resize([1, -1.5, 0.001, 0.7, 0], shape),
        beta_initializer="random_normal",
    )


def network():
    return sequential(
        fs.FSConv1D(96, 3, padding="causal", dilation_rate=2),
        norm(),
        layers.ReLU(),
        fs.FSConv1D(128, 5, padding="same", strides=2, activation="relu"),
        fs.FSDense(128, use_bias=False),
        layers.Flatten(),
        fs.FSDense(257, name="wide"),
        norm(),
        layers.ReLU(),
        fs.FSDense(200, name="prime"),
        shape=X.shape[1:],
    )


def test_batch_norm_is_folded_and_the_file_is_small(tmp_path):
    stack = fs.FSConv1D(32, 5), norm(), layers.ReLU(), layers.Flatten(), fs.FSDense(128), norm()
    model, path = sequential(*stack, layers.Dense(4), shape=X.shape[1:]), tmp_path / "a.tflite"
    result = fs.export_tflite(model, path, CALIBRATION)
    assert len(result.gathered_layers) == 2
    assert result.bytes < 0.5 * fs.report(model).total.dense_parameters
    assert operators(path).count("MUL") == 2  # The signs. Batch norm would be two more.
    assert relative_error(fs.lite.LiteModel(path).predict(X), model(X)) < 0.05


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    np.save(folder / "x.npy", X)
    keras.utils.set_random_seed(0)
    model = fs.quantization_aware(network())
    results = {
        name: fs.export_tflite(model, folder / f"{name}.tflite", CALIBRATION, **options)
        for name, options in FILES.items()
    }
    return folder, model, results


@pytest.mark.slow
@pytest.mark.parametrize("runtime", PYTHONS)
def test_every_form_agrees_with_keras(exported, runtime):
    folder, model, _ = exported
    script = ROOT / "tests/export/run_elsewhere.py"
    run(PYTHONS[runtime], script, runtime, folder, fs.lite.delegate_path())
    errors = {n: relative_error(np.load(folder / f"{n}.{runtime}.npy"), model(X)) for n in FILES}
    assert max(errors.values()) < 0.08, errors


@pytest.mark.slow
def test_the_files_are_int8_and_as_small_as_forecast(exported):
    _, model, results = exported
    shares = {name: result.bytes / results["expanded"].bytes for name, result in results.items()}
    assert shares["packed"] < shares["compact"] < 0.3
    assert shares["factored"] < 0.4
    assert {float_tensors(result.path) for result in results.values()} == {2}
    assert results["packed"].advice is None  # Every packed layer was tuned.
    stored = {layer.name: layer for layer in results["packed"].layers}
    assert stored["wide"].bits == stored["prime"].bits == 4
    assert list(stored.values()) == [
        x for _, x in forecast(model, input_specs(model), WantedFile(bits=4))
    ]


@pytest.mark.slow
def test_free_lengths_groups_and_channels_first(tmp_path):
    model = sequential(
        layers.Permute((2, 1)),
        fs.FSConv1D(32, 5, padding="causal", groups=2, data_format="channels_first"),
        layers.Permute((2, 1)),
        layers.TimeDistributed(fs.FSDense(64, "tanh", dtype="mixed_float16")),
        fs.FSDense(64),
        shape=(12, 32),
    )
    free = sequential(fs.FSConv1D(64, 3, padding="causal"), fs.FSDense(64), shape=(None, 32))
    for network, x in ((model, X), (free, noise(3, 20, 32))):
        result = fs.export_tflite(network, tmp_path / "a.tflite", CALIBRATION)
        assert len(result.gathered_layers) == len(fs.report(network).layers)
        for use_delegate in (True, False):
            outputs = fs.lite.LiteModel(result.path, use_delegate=use_delegate).predict(x)
            assert relative_error(outputs, network(x)) < 0.06
