"""Each of Keras's common layers runs right on each target's clients, or is refused by name."""

import functools
import warnings

import numpy as np
import pytest

import fsnet_tf as fs
import real_clients
from common_layers import LAYERS, inputs_for, model_of
from fsnet_tf.export.conversion.stock_converter import Conversion
from tflite_files import relative_error

pytestmark = pytest.mark.slow

# A file for "web" has the same operators as one for "android".
REFUSED = {
    "android": set(),
    "delegate": set(),
    "micro": {"conv_3d", "mel_spectrogram", "power"},
    "ethos-u": {
        *("conv_3d", "conv_transpose_3", "depthwise_stride_4", "embedding", "resizing"),
        *("group_norm", "unit_norm", "log_softmax", "selu", "softsign", "mel_spectrogram"),
        *("square_root", "sine", "negative", "power", "cumulative_sum", "flip"),
    },
}
CLIENTS = [
    *(("android", client) for client in ("tflite_runtime", "compiled", "litert.js")),
    ("delegate", "tflite_runtime"),
    ("micro", "micro"),
    ("ethos-u", "vela"),
]
SAMPLES = 4


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    """Maps (target, layer) to the result or the error, and a layer to its inputs and outputs."""
    folder, exports = tmp_path_factory.mktemp("layers"), {}
    convert, converted = Conversion.to_calibrated, {}

    def convert_once(conversion, calibration, on_count):
        key = conversion.model.name, calibration.fixed_batch, len(calibration.samples)
        if key not in converted:
            content = convert(conversion, calibration, on_count)
            converted[key] = content, conversion.scopes.of_outputs
        content, conversion.scopes.of_outputs = converted[key]
        return content

    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        patch.setattr(Conversion, "to_calibrated", convert_once)
        warnings.filterwarnings("ignore", ".*not fully int8", fs.FSNetWarning)
        for name in LAYERS:
            model = model_of(name)
            inputs = inputs_for(model, SAMPLES)
            exports[name] = inputs, np.asarray(model(inputs))
            for target in REFUSED:
                path = folder / target / f"{name}.tflite"
                try:
                    exports[target, name] = fs.export_tflite(model, path, inputs, target=target)
                    real_clients.save_inputs(exports[target, name], inputs)
                except ValueError as error:
                    exports[target, name] = error
    return folder, exports


@functools.cache
def run_all(folder, client):
    if client == "vela":
        return real_clients.on_vela(folder)
    if client != "litert.js":
        return real_clients.on_runtime(client, folder)
    jobs = {
        path.stem: {"kind": "litert", "model": path.name, "samples": samples.tolist()}
        for path in folder.glob("*.tflite")
        for samples in [np.load(path.with_suffix(".npy")).reshape(SAMPLES, -1)]
    }
    return real_clients.in_browser(folder, jobs)


@pytest.mark.parametrize("name", LAYERS)
@pytest.mark.parametrize(("target", "client"), CLIENTS)
def test_a_layer_runs_or_is_refused(exports, target, client, name):
    folder, exports = exports
    result, (inputs, expected) = exports[target, name], exports[name]
    if name in REFUSED[target]:
        assert isinstance(result, ValueError)
        assert "'subject' (" in str(result)
        assert not (folder / target / f"{name}.tflite").exists()
        return
    assert not isinstance(result, ValueError), result
    log = run_all(folder / target, client)
    if client == "vela":
        assert set(real_clients.vela_report(result.path, log)["operators"]) == {"ethos-u"}
        actual = fs.lite.LiteModel(result).predict(inputs)  # Nothing here runs Vela's output.
    elif client == "litert.js":
        assert "error" not in log[name]["result"], log[name]
        [actual] = real_clients.real_values(result.path, zip(*log[name]["result"], strict=True))
    else:
        [actual] = real_clients.outputs_of(result.path, client, log)
    assert relative_error(actual.reshape(expected.shape), expected) < 0.06
