import keras
import numpy as np
import pytest
import tensorflow as tf
from ai_edge_litert.interpreter import Interpreter

import fsnet_tf as fs
import zoo
from reference import ROOT, assert_close, noise, run_python, sequential

X = noise(2, 8, 8, 16)
STORED = ROOT / "tests/stored"


def test_the_config_holds_every_argument():
    layer = fs.FSConv2D(
        8,
        (3, 2),
        groups=2,
        activation="relu",
        kernel_regularizer="l1",
        ratio=np.float32(2.5),
        layout="paper",
        algorithm="gather",
        name="conv",
    )
    config = layer.get_config()
    assert config.keys() == keras.layers.Conv2D(8, 3).get_config().keys() | {
        "ratio",
        "layout",
        "algorithm",
    }
    assert fs.FSConv2D.from_config(config).get_config() == config


@pytest.mark.slow
def test_keras_and_weights_files_load_in_a_fresh_process(tmp_path):
    model = zoo.plain()
    model.save(tmp_path / "model.keras")
    model.save_weights(tmp_path / "model.weights.h5")
    np.save(tmp_path / "x.npy", X)
    run_python(
        "import fsnet_tf, keras, numpy as np\n"
        "model, x = keras.saving.load_model('model.keras'), np.load('x.npy')\n"
        "fresh = keras.models.clone_model(model)\n"
        "fresh.load_weights('model.weights.h5')\n"
        "np.save('y.npy', [model(x), fresh(x)])",
        cwd=tmp_path,
    )
    assert_close(np.load(tmp_path / "y.npy"), [model(X)] * 2)


@pytest.mark.slow
def test_saved_models_and_an_expanded_one_load_without_the_package(tmp_path):
    model = zoo.plain()
    model.compile("sgd", "mse")
    model.fit(X, noise(2, 5), verbose=0)
    learned = sequential(fs.DFSConv2D(16, 3), fs.FS3DConv2D(16, 3, summary_shape=(6, 6, 16)))
    for name, each in (("plain", model), ("learned", learned)):
        each.export(tmp_path / f"{name}-exported", verbose=False)
        tf.saved_model.save(each, tmp_path / f"{name}-saved")
    fs.expand(model).save(tmp_path / "stock.keras")
    np.save(tmp_path / "x.npy", X)
    run_python(
        "import sys; sys.modules['fsnet_tf'] = None\n"
        "import keras, numpy as np, tensorflow as tf\n"
        "x = tf.constant(np.load('x.npy'))\n"
        "for name in ('plain', 'learned'):\n"
        "    models = [tf.saved_model.load(f'{name}-{how}') for how in ('exported', 'saved')]\n"
        "    np.save(name, [m.signatures['serving_default'](x)['output_0'] for m in models])\n"
        "np.save('stock', keras.saving.load_model('stock.keras')(x))",
        cwd=tmp_path,
    )
    assert_close(np.load(tmp_path / "plain.npy"), [model.predict(X, verbose=0)] * 2)
    assert_close(np.load(tmp_path / "learned.npy"), [learned(X)] * 2)
    assert_close(np.load(tmp_path / "stock.npy"), model(X))


@pytest.mark.filterwarnings("ignore:TFLiteConverter stores")
def test_the_stock_converter_takes_a_model_that_has_run_the_op():
    model = sequential(fs.FSConv2D(16, 3))
    expected = model.predict(X[:1], verbose=0)
    content = tf.lite.TFLiteConverter.from_keras_model(model).convert()
    (actual,) = (
        Interpreter(model_content=content)
        .get_signature_runner()(**{model.inputs[0].name: X[:1]})
        .values()
    )
    assert_close(actual, expected)


@pytest.mark.parametrize("name", ["v1.keras", "v1.weights.h5", "v1.tflite"])
@pytest.mark.newest_keras
def test_files_of_earlier_releases_give_their_outputs(name):
    with np.load(STORED / "v1.npz") as stored:
        x, y = stored["x"], stored["y"]
    if name.endswith(".tflite"):
        assert_close(fs.lite.LiteModel(STORED / name).predict(x), y, 0.05)
        return
    model = keras.saving.load_model(STORED / "v1.keras")
    if name.endswith(".h5"):
        model = keras.models.clone_model(model)
        model.load_weights(STORED / name)
    assert_close(model(x), y)


@pytest.mark.parametrize("name", ["v1-learned.keras", "v1-learned.tflite"])
@pytest.mark.newest_keras
def test_stored_dfs_and_3d_layers_give_their_outputs(name):
    with np.load(STORED / "v1-learned.npz") as stored:
        x, y = stored["x"], stored["y"]
    if name.endswith(".tflite"):
        assert_close(fs.lite.LiteModel(STORED / name).predict(x), y, 0.05)
    else:
        assert_close(keras.saving.load_model(STORED / name)(x), y)


@pytest.mark.parametrize("name", ["v1-detector.keras", "v1-detector.tflite"])
def test_a_stored_detector_gives_its_scores(name):
    detector = fs.Detector(STORED / name)
    with np.load(STORED / "v1-detector.npz") as stored:
        found = detector.detect(stored["picture"], 0)
        np.testing.assert_allclose(found.scores[:5], stored["scores"], atol=0.05)
    assert detector.class_names == ("cat", "dog")
