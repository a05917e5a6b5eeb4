"""The command line on models that were not made by `fsnet train`."""

import json
import sys

import h5py
import keras
import numpy as np
import pytest
from keras import layers
from PIL import Image

from commands import fsnet
from fsnet_launcher import main
from fsnet_tf import load_model
from picture_sets import write_classes
from reference import ROOT, assert_close, noise, sequential

OWN_LAYERS = """
import keras

def softer(x):
    return 0.5 * x

class Gain(keras.Layer):
    def build(self, shape):
        self.gain = self.add_weight(shape=(shape[-1],), initializer="ones")

    def call(self, x):
        return x * self.gain
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def error_of(command, capsys):
    assert main(command.split()) == 1
    return capsys.readouterr().err


def test_a_file_that_keras_2_wrote_loads_and_exports(tmp_path):
    inputs, x = keras.Input((8, 8, 16)), noise(16, 8, 8, 16)
    inner = layers.BatchNormalization()(layers.DepthwiseConv2D(3, name="conv_1")(inputs))
    model = keras.Model(inputs, layers.Dense(3)(inner))
    model.save("old.h5")
    with h5py.File("old.h5", "r+") as file:
        config = json.loads(file.attrs["model_config"].replace("conv_1", "conv/1"))
        _, depthwise, norm, _ = config["config"]["layers"]
        depthwise["config"]["groups"], norm["config"]["axis"] = 1, [3]
        norm |= {"module": "tf_keras.layers", "registered_name": None}
        file.attrs.update(model_config=json.dumps(config), keras_version="2.15.0")
    before = (tmp_path / "old.h5").read_bytes()
    assert_close(load_model("old.h5")(x), model(x))
    np.save("x.npy", x)
    result = fsnet("export old.h5 --data x.npy --keep-float dense --json")
    assert result["path"] == "old.tflite"
    assert "FULLY_CONNECTED" in result["float_operators"]
    assert (tmp_path / "old.h5").read_bytes() == before


def test_a_nested_model_that_keras_2_wrote_loads():
    inner, inputs, x = keras.Input((4,)), keras.Input((4,)), noise(2, 4)
    base = keras.Model(inner, layers.Dense(3, name="inside")(inner), name="base")
    model = keras.Model(inputs, layers.Dense(2, name="head")(base(inputs)))
    model.save("old.h5")
    with h5py.File("old.h5", "r+") as file:
        config = json.loads(file.attrs["model_config"])
        _, nested, head = config["config"]["layers"]
        nested["config"]["output_layers"] = [["inside", 0, 0]]
        head["inbound_nodes"] = [[["base", 1, 0, {}]]]
        file.attrs.update(model_config=json.dumps(config), keras_version="2.15.0")
    assert_close(load_model("old.h5")(x), model(x))


@pytest.mark.parametrize(("name", "module"), [("own.keras", "own_a"), ("own.h5", "code/own_b.py")])
def test_import_makes_a_users_layers_known(name, module, tmp_path, capsys):
    source = tmp_path / (module.removesuffix(".py") + ".py")
    source.parent.mkdir(exist_ok=True)
    source.write_text(OWN_LAYERS)
    exec(OWN_LAYERS, own := {"__name__": "__main__"})
    sequential(own["Gain"](), layers.Dense(2, activation=own["softer"])).save(name)
    assert "uses 'Gain', which Keras does not know" in error_of(f"report {name}", capsys)
    assert fsnet(f"report {name} --import {module} --json")["total"]["parameters"] == 16 + 34


def test_the_wrong_kind_of_file_is_named_for_what_it_is(tmp_path, capsys):
    for name in ("v1.tflite", "v1-detector.tflite"):
        assert "is a TFLite file" in error_of(f"report {ROOT}/tests/stored/{name}", capsys)
    assert "only weights" in error_of(f"report {ROOT}/tests/stored/v1.weights.h5", capsys)
    (tmp_path / "broken.py").write_text("1 / 0")
    assert "'broken.py': ZeroDivisionError" in error_of("report m --import broken.py", capsys)


@pytest.mark.parametrize(("values", "shown"), [([42.5], "| 42.5 "), ([42.5, -3], "| 42.5, -3 ")])
def test_predict_shows_a_regressions_values(values, shown):
    head = layers.Dense(len(values), None, True, "zeros", keras.initializers.Constant(values))
    sequential(layers.Flatten(), head, shape=(4, 4, 3)).save("age.keras")
    Image.new("RGB", (4, 4)).save("face.png")
    text = fsnet("predict age.keras face.png")
    assert shown in text
    assert ("%" in text) == ("if the outputs are logits" in text) == (len(values) > 1)
    assert fsnet("predict age.keras face.png --json")[0]["outputs"] == values


@pytest.mark.slow
def test_train_compresses_the_kinds_of_layer_that_it_is_given(tmp_path, capsys):
    write_classes(tmp_path / "data", 4, ["a", "b"])
    sequential(layers.Flatten(), layers.Dense(64), layers.Dense(2), shape=(8, 8, 3)).save("m.keras")
    train = "train --data data --epochs 1 --ratio 4 --kinds all --out run --no-export"
    assert "takes no kinds" in error_of(train, capsys)
    assert fsnet(f"{train} --model m.keras --json")["parameters"] == 192 * 64 // 4 + 64 + 130
