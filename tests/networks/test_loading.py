"""`fs.load_model`. The real Keras 2 wrote `keras_2/`, by `tools/make_keras_2_files.py`."""

import json
import marshal
import shutil
import zipfile
from base64 import b64encode
from pathlib import Path

import h5py
import keras
import numpy as np
import pytest
from keras import applications, layers

import fsnet_tf as fs
from reference import assert_close

FOLDER = Path(__file__).with_name("keras_2")
OUTPUTS = dict(np.load(FOLDER / "outputs.npz"))
X = OUTPUTS["inputs"]
KERNEL = np.random.default_rng(0).normal(size=(192, 2)).astype("f")
OLD_ZEROS = {"class_name": "Zeros", "config": {"dtype": "float32"}}
FLAT = {"class_name": "Flatten", "config": {"name": "flat", "batch_input_shape": [None, 8, 8, 3]}}
DENSE = {
    "class_name": "Dense",
    "config": {"name": "last", "units": 2, "use_bias": False, "bias_initializer": OLD_ZEROS},
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def old_file(config, kind="Sequential", **facts):
    with h5py.File("old.h5", "w") as file:
        model = json.dumps({"class_name": kind, "config": config}).encode()
        file.attrs.update({"keras_version": b"2.2.4", "model_config": np.bytes_(model)} | facts)
        stored = file.create_group("model_weights")
        stored.attrs["layer_names"] = np.array([b"last"])
        stored["last/last/kernel:0"] = KERNEL
        stored["last"].attrs["weight_names"] = np.array([b"last/kernel:0"])
    return "old.h5"


def chain(*entries):
    """A functional model that runs these between its input and its dense layer."""
    first = {"class_name": "InputLayer", "config": FLAT["config"] | {"name": "in"}}
    linked, before = [], []
    for entry in (first, *entries, FLAT, DENSE):
        linked.append(entry | {"name": entry["config"]["name"], "inbound_nodes": before})
        before = [[[entry["config"]["name"], 0, 0, {}]]]
    return {"layers": linked, "input_layers": [["in", 0, 0]], "output_layers": [["last", 0, 0]]}


@pytest.mark.parametrize("name", sorted(f.name for f in FOLDER.iterdir() if f.suffix != ".npz"))
def test_a_file_of_keras_2_gives_its_outputs_and_can_be_saved_anew(name):
    model = fs.load_model(FOLDER / name)
    assert_close(model(X, training=False), OUTPUTS[Path(name).stem])
    model.save("new.keras")
    assert_close(keras.saving.load_model("new.keras")(X, training=False), OUTPUTS[Path(name).stem])


def test_one_with_preprocessing_and_augmentation_exports():
    images = np.random.default_rng(0).uniform(0, 255, (16, 8, 8, 3))
    file = fs.export_tflite(fs.load_model(FOLDER / "transfer.h5"), "m.tflite", images)
    assert_close(fs.lite.LiteModel(file).predict(X), OUTPUTS["transfer"], 0.05)


@pytest.mark.parametrize("before", ["layers", "_layer_checkpoint_dependencies"])
def test_an_archive_of_an_earlier_keras_2_on_windows_loads(before):
    with zipfile.ZipFile(FOLDER / "transfer.keras") as old, zipfile.ZipFile("m.keras", "w") as new:
        with h5py.File(old.extract("model.weights.h5")) as ours, h5py.File("w.h5", "w") as theirs:

            def copy(path, item):
                if isinstance(item, h5py.Dataset):
                    layer, _, rest = path.replace("layers", before).partition("/vars")
                    theirs[layer.replace("/", "\\") + "/vars" + rest] = item[()]

            ours.visititems(copy)
        new.write("w.h5", "model.weights.h5")
        for name in ("config.json", "metadata.json"):
            new.writestr(name, old.read(name))
    assert_close(fs.load_model("m.keras")(X, training=False), OUTPUTS["transfer"])


@pytest.mark.parametrize(
    "config",
    [
        [FLAT, DENSE],
        {"name": "m", "layers": [FLAT, DENSE]},
        {"layers": [{"class_name": "Sequential", "config": [FLAT]}, DENSE]},
        {"layers": [FLAT | {"config": {}}, DENSE], "build_input_shape": [None, 8, 8, 3]},
    ],
    ids=["2.1", "2.2", "nested", "built later"],
)
def test_a_sequential_with_no_input_layer_loads(config):
    assert_close(fs.load_model(old_file(config))(X), X.reshape(2, -1) @ KERNEL)


def test_the_graph_ops_of_tensorflow_2_3_load():
    def op(name, **constants):
        config = {"name": name, "node_def": {"op": name}, "constants": constants}
        return {"class_name": "TensorFlowOpLayer", "config": config}

    model = fs.load_model(
        old_file(chain(op("RealDiv", **{"1": 2}), op("Sub", **{"0": 1})), "Model")
    )
    assert_close(model(X), (1 - X / 2).reshape(2, -1) @ KERNEL)


@pytest.mark.parametrize(
    "prepare",
    [
        applications.mobilenet_v2.preprocess_input,
        applications.resnet50.preprocess_input,
        lambda x: layers.Multiply()([x, layers.ReLU(6)(1 - x[:, :, ::-1] / 99) * (1 / 6)]),
        lambda x: layers.RandomFlip()(x),
    ],
    ids=["tf", "caffe", "arithmetic", "flip"],
)
def test_an_h5_file_of_keras_3_may_have_operations(prepare):
    inputs = keras.Input((8, 8, 3))
    model = keras.Model(inputs, layers.Dense(2)(layers.Flatten()(prepare(inputs))))
    model.save("m.h5")
    assert_close(fs.load_model("m.h5")(X, training=False), model(X, training=False))


def test_no_code_from_a_file_runs():
    code = b64encode(marshal.dumps((lambda x: open("ran", "w").close() or x).__code__)).decode()  # noqa: PTH123
    config = {"name": "code", "function": [code, None, None], "function_type": "lambda"}
    inner = {"class_name": "Lambda", "config": config}
    wrapped = {"class_name": "TimeDistributed", "config": {"name": "each", "layer": inner}}
    for entry in (inner, wrapped):
        with pytest.raises(ValueError, match="code from a file is never run"):
            fs.load_model(old_file(chain(entry), "Model"))
    inputs = keras.Input((2,))
    keras.Model(inputs, layers.Lambda(lambda x: x / 2)(inputs)).save("new.keras")
    with pytest.raises(ValueError, match="code from a file is never run"):
        fs.load_model("new.keras")
    writing = {"class_name": "TFOpLambda", "config": {"name": "w", "function": "io.write_file"}}
    with pytest.raises(ValueError, match=r"applies TensorFlow's 'io\.write_file', which is not"):
        fs.load_model(old_file(chain(writing), "Model"))
    assert not Path("ran").exists()


def test_weights_may_not_lie_in_another_file():
    Path("other").write_bytes(KERNEL.tobytes())
    with h5py.File(old_file([FLAT, DENSE]), "r+") as file:
        del file[key := "model_weights/last/last/kernel:0"]
        file.create_dataset(key, KERNEL.shape, "f", external=[("other", 0, KERNEL.nbytes)])
    with pytest.raises(ValueError, match="may lead to another file"):
        fs.load_model("old.h5")


def test_what_cannot_be_loaded_gets_advice_that_is_true():
    def cause(path):
        with pytest.raises(ValueError, match=str(path)) as caught:
            fs.load_model(path)
        assert "--import" not in str(caught.value)
        return str(caught.value)

    gone = {"class_name": "LocallyConnected2D", "config": {"name": "local"}}
    assert "Keras 3 does not have" in cause(old_file([FLAT, gone, DENSE]))
    assert "shape of its input" in cause(old_file([DENSE]))
    assert "Keras 1" in cause(old_file([FLAT, DENSE], keras_version="1.2.2"))
    wider = DENSE | {"config": DENSE["config"] | {"units": 3}}
    assert "[(192, 2)], and not [(192, 3)]" in cause(old_file([FLAT, wider]))
    Path("saved").mkdir()
    Path("saved/saved_model.pb").touch()
    assert "is a SavedModel" in cause("saved")
    assert "Unpack it" in cause(Path(shutil.make_archive("converted", "zip", "saved")).name)


def test_a_layer_that_only_training_used_is_left_out_with_a_warning():
    stretch = {"class_name": "RandomHeight", "config": {"name": "tall", "factor": 0.2}}
    with pytest.warns(fs.FSNetWarning, match="no RandomHeight, so 'tall' is left out"):
        model = fs.load_model(old_file(chain(stretch), "Functional"))
    assert_close(model(X), X.reshape(2, -1) @ KERNEL)
