"""Files for "micro-kernel" in the real tflite-micro, with the real adapter and kernel."""

import keras
import numpy as np
import pytest

import app_models
import fsnet_tf as fs
import kernel_models
import micro_wheel
from fsnet_lite.runtime.custom_expansion import for_the_stock_interpreter
from fsnet_tf.data import fashion_mnist_sample
from micro_wheel import as_codes, as_real, interpret
from reference import ROOT, noise
from tflite_files import operators, relative_error

pytestmark = pytest.mark.slow

STORED = ROOT / "tests/stored"


@pytest.fixture(scope="module")
def adapter(tmp_path_factory):
    return micro_wheel.build_adapter(tmp_path_factory.mktemp("adapter"))


def run_both_forms(adapter, folder, model, calibration, inputs):
    """Holds the custom file to the compact one, and returns it with its outputs' codes."""
    ours, compact = (
        fs.export_tflite(model, folder / form, calibration, target=target, form=form)
        for target, form in (("micro-kernel", "custom"), ("micro", "compact"))
    )
    codes = as_codes(ours.path, inputs)
    outputs, used = interpret(adapter, ours.path, codes, ours.arena_bytes)
    np.testing.assert_equal(outputs, interpret(adapter, compact.path, codes, 1 << 20)[0])
    assert ours.bytes < compact.bytes
    assert used <= ours.arena_bytes < 1.1 * used + 6000
    return ours, outputs


def test_a_trained_network_gives_the_compact_files_codes(adapter, tmp_path):
    sample = fashion_mnist_sample()
    images, labels, unseen, answers = sample.x_train, sample.y_train, sample.x_test, sample.y_test
    model = fs.models.resnet(8, input_shape=(28, 28, 1), classes=10, width=0.75, stem_stride=2)
    for layer in model.layers:
        if isinstance(layer, keras.layers.BatchNormalization):
            layer.momentum = 0.7
    model.compile(keras.optimizers.Adam(0.01), keras.losses.SparseCategoricalCrossentropy(True))
    model.fit(images[:3000], labels[:3000], epochs=2, verbose=0)
    result, [scores] = run_both_forms(adapter, tmp_path, model, images[:64], unseen[:100])
    assert operators(result.path).count("CUSTOM") == 9
    assert np.mean(scores.argmax(1) == answers[:100]) > 0.55
    on_the_host = fs.lite.LiteModel(result).predict(unseen[:100])
    assert relative_error(on_the_host, as_real(result.path, scores)) < 0.03


@pytest.mark.parametrize("make", [kernel_models.of_pictures, kernel_models.of_sequences])
def test_every_kind_of_layer_gives_the_compact_files_codes(adapter, tmp_path, make):
    model = make()
    inputs = noise(8, *model.input_shape[1:])
    _, [codes] = run_both_forms(adapter, tmp_path, model, inputs, 1.5 * inputs)
    assert len(np.unique(codes)) > 50


def test_a_detector_gives_the_compact_files_objects(adapter, tmp_path):
    inputs = app_models.as_inputs(app_models.pictures(8))
    _, outputs = run_both_forms(adapter, tmp_path, app_models.detector(), inputs, inputs)
    assert outputs[3].min() > 0


@pytest.mark.parametrize("name", ["v3", "v3-four-bits", "v3-sequences-four-bits"])
def test_a_stored_file_gives_its_recorded_codes_and_so_does_the_hosts_copy(adapter, tmp_path, name):
    recorded, path = np.load(STORED / "v3.npz"), STORED / f"{name}.tflite"
    (tmp_path / "plain").write_bytes(for_the_stock_interpreter(path.read_bytes()))
    assert "CUSTOM" not in operators(tmp_path / "plain")
    for file in (path, tmp_path / "plain"):
        [codes], _ = interpret(adapter, file, as_codes(path, recorded[f"{name}-x"]), 1 << 16)
        np.testing.assert_array_equal(codes, recorded[name])


@pytest.mark.parametrize(
    ("place", "value", "message"), [(0, 2, "version"), (32, 5, "FSNET_CONV_2D can't run")]
)
def test_the_adapter_reports_a_newer_or_damaged_operator(adapter, tmp_path, place, value, message):
    path = tmp_path / "bad.tflite"
    path.write_bytes(kernel_models.with_option(STORED / "v3.tflite", place, value))
    with pytest.raises(RuntimeError, match=message):
        interpret(adapter, path, np.zeros((1, 11, 9, 3), np.int8), 1 << 16)
