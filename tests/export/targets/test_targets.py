"""What `target=` chooses, and what wins over it."""

import zipfile
from dataclasses import replace

import keras
import numpy as np
import pytest
from ai_edge_litert.interpreter import Interpreter
from keras import layers

import fsnet_tf as fs
from app_models import NAMES, as_inputs, classifier, detector, pictures, softmax
from fsnet_launcher import main
from fsnet_tf.export.plan import plan_export
from fsnet_tf.export.targets import TARGETS, form_for
from fsnet_tf.export.wanted import wanted_file
from fsnet_tf.networks.calibration import read_calibration
from fsnet_tf.networks.described import description_of, with_description
from fsnet_tf.networks.signature import input_specs
from reference import noise, sequential
from tflite_files import operators, relative_error

X = as_inputs(pictures(16))


def ends(path):
    interpreter = Interpreter(str(path))
    return interpreter.get_input_details()[0], interpreter.get_output_details()[0]


def planned(model, target=None, form=None, bits=None, io_dtype=None, inputs=X):
    calibration = read_calibration(inputs, input_specs(model), 16)
    wanted = wanted_file(description_of(model), target, form, bits, io_dtype)
    plan = plan_export(model, calibration, wanted, None)
    return wanted.target_name, plan.form, wanted.bits, plan.io_dtype


def recording(**facts):
    model = classifier()
    return with_description(model, replace(description_of(model), **facts))


@pytest.mark.parametrize(
    ("target", "form", "dtype", "levels", "batch"),
    [
        ("android", "factored", np.uint8, (1, 0), 1),
        ("micro", "compact", np.int8, (1, -128), 1),
        ("ethos-u", "factored", np.int8, (1, -128), 1),
        ("delegate", "compact", np.float32, (0, 0), -1),
        (None, "compact", np.float32, (0, 0), -1),
    ],
)
def test_a_target_chooses_the_form_and_the_types(tmp_path, target, form, dtype, levels, batch):
    model = classifier()
    result = fs.export_tflite(model, tmp_path / "m.tflite", X, target=target)
    first, last = ends(result.path)
    assert (first["dtype"], last["dtype"], first["quantization"]) == (dtype, dtype, levels)
    assert first["shape_signature"][0] == batch
    lite = fs.lite.LiteModel(result)
    assert (lite.metadata["form"], lite.description.target) == (form, target)
    expected = softmax(model(X)) if target == "android" else model(X)
    assert relative_error(lite.predict(X), expected) < 0.05
    assert zipfile.is_zipfile(result.path) == (target == "android")
    assert (result.bytes, result.target) == (result.path.stat().st_size, target)
    assert str(result).endswith(result.usage) if target else "\n" not in str(result)


def test_arguments_win_over_the_target_and_that_over_the_model():
    model = recording(target="micro")
    assert planned(model) == ("micro", "compact", 8, "int8")
    assert planned(model, "web") == ("web", "factored", 8, "uint8")
    assert planned(model, "web", "expanded", io_dtype=np.float32) == (
        "web",
        "expanded",
        8,
        "float32",
    )
    assert planned(sequential(layers.ReLU()), "web", inputs=noise(2, 8, 8, 16))[3] == "float32"


def test_an_fs_dense_layer_is_factored_for_a_microcontroller():
    model = sequential(layers.Flatten(), fs.FSDense(8), shape=X.shape[1:])
    assert planned(model, "micro")[1] == "factored"
    assert planned(model, "micro", "compact")[1] == "compact"


def test_recorded_bits_give_way_and_chosen_ones_are_refused():
    model = recording(bits=4)
    assert planned(model, "micro")[1:3] == ("factored", 4)
    assert planned(model, "micro", "compact")[1:3] == ("compact", 8)
    assert planned(model, "ethos-u")[1:3] == ("factored", 8)
    with pytest.raises(ValueError, match="Ethos-U55 runs no 4-bit weights: use bits=8"):
        planned(model, "ethos-u", bits=4)
    assert [form_for(name) for name in TARGETS] == [target.form for target in TARGETS.values()]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "ios"}, r"`target` must be one of \('android'.*'ios'"),
        ({"target": ""}, "`target` must be one of"),
        ({"target": "web", "c_array": "m.h"}, 'needs target="micro"'),
        ({"target": "micro", "c_array": "m.tflite"}, "a file of its own"),
        ({"target": "micro", "c_array": True}, "a file of its own"),
        ({"target": "micro", "postprocess": False}, "is for detectors"),
    ],
)
def test_mistakes_are_named(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=message):
        fs.export_tflite(classifier(), "m.tflite", X, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "web", "io_dtype": "int8"}, "take no int8"),
        ({"target": "ethos-u", "form": "compact"}, "Vela can't"),
    ],
)
def test_a_choice_that_the_clients_refuse_is_kept_with_a_warning(tmp_path, options, message):
    with pytest.warns(fs.FSNetWarning, match=message):
        result = fs.export_tflite(classifier(), tmp_path / "m.tflite", X, **options)
    assert options.items() <= result.to_dict().items()


def test_a_fixed_batch_becomes_one_and_free_sizes_those_of_the_data(tmp_path):
    images = keras.Input((None, None, 16), batch_size=4)
    model = keras.Model(images, layers.DepthwiseConv2D(3, dilation_rate=2, padding="same")(images))
    with pytest.warns(fs.FSNetWarning, match=r"takes only \(6, 5, 16\)"):
        result = fs.export_tflite(model, tmp_path / "m.tflite", noise(4, 6, 5, 16), target="micro")
    assert fs.lite.LiteModel(result).input_shapes == [(1, 6, 5, 16)]
    assert operators(result.path) == ["DEPTHWISE_CONV_2D"]


def test_a_refusal_names_the_layers_and_leaves_the_earlier_file(tmp_path):
    inner = keras.Sequential([layers.Activation("softsign", name="soft"), layers.Dense(4)])
    model = sequential(inner, layers.UnitNormalization(name="last"), layers.Dropout(0.1))
    (tmp_path / "m.tflite").write_text("earlier")
    with pytest.raises(ValueError, match="The target 'ethos-u' can't run") as error:
        fs.export_tflite(model, tmp_path / "m.tflite", noise(4, 8, 8, 16), target="ethos-u")
    assert str(error.value).splitlines()[1:3] == [
        "  'soft' (Activation): no DIV",
        "  'last' (UnitNormalization): no L2_NORMALIZATION",
    ]
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("target", "io_dtype", "levels"),
    [(None, "int8", (1, -128)), ("web", "uint8", (1, 0)), ("micro", "float32", (0, 0))],
)
def test_a_uint8_input_gets_the_type_that_was_asked_for(tmp_path, target, io_dtype, levels):
    model, path = classifier(activation="softmax", names=None, dtype="uint8"), tmp_path / "m.tflite"
    fs.export_tflite(model, path, pictures(16), target=target, io_dtype=io_dtype)
    assert (ends(path)[0]["dtype"], ends(path)[0]["quantization"]) == (np.dtype(io_dtype), levels)
    assert "CAST" not in operators(path)
    np.testing.assert_allclose(fs.lite.LiteModel(path).predict(X), model(pictures(16)), atol=0.03)


@pytest.mark.parametrize("options", [{"io_dtype": "uint8"}, {"target": "android"}], ids=str)
def test_a_detector_gives_the_same_on_any_number_of_threads(tmp_path, options):
    path = fs.export_tflite(detector(), tmp_path / "m.tflite", X, **options).path
    first, *others = (fs.lite.LiteModel(path, threads=count).predict(X) for count in range(1, 9))
    assert set(first[1].ravel()) == {0, 1, 2, 3}
    np.testing.assert_equal(others, [first] * 7)


def test_the_command_keeps_the_targets_few_detections(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    detector().save("m.keras")
    np.save("x.npy", X)
    command = "export m.keras --data x.npy --target micro --score-threshold 0.1 --c-array m.h"
    assert main(command.split()) == 0
    printed = capfd.readouterr().out
    assert "It needs an arena of" in printed
    assert "at most 10 objects" in printed
    assert "ops.AddDetectionPostprocess();" in printed
    assert ends("m.tflite")[1]["shape"].tolist() == [1, 10, 4]
    assert NAMES[0] in (tmp_path / "m.h").read_text()
    assert main([*command.split()[:-1], "m.keras"]) == 1
    assert "--c-array would overwrite the input 'm.keras'" in capfd.readouterr().err
