"""Class names, and several labels a picture, as a Keras user's model and data imply them."""

import os
import zipfile

import keras
import numpy as np
import pytest
import tensorflow as tf

import fsnet_lite
import fsnet_tf as fs
from commands import fsnet
from foreign_models import SHADES, shade_reader, write_shades
from fsnet_tf.networks.multi_label import has_a_binary_loss, was_saved_with_a_binary_loss

PICTURES = np.random.default_rng(0).integers(0, 256, (16, 8, 8, 3)).astype("f")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def labels_in(path):
    return zipfile.ZipFile(path).read("labelmap.txt").decode().split()


def with_two_true_labels(loss):
    last = keras.layers.Dense(3, kernel_initializer="zeros")
    model = keras.Sequential([keras.Input((8, 8, 3)), keras.layers.GlobalAveragePooling2D(), last])
    last.set_weights([np.full((3, 3), 0.001), np.array([3.0, 6.0, -4.0])])
    model.compile("adam", loss)
    return model


def test_a_data_set_from_folders_names_the_classes_and_the_way_to_resize(tmp_path):
    write_shades(tmp_path / "train")
    data = keras.utils.image_dataset_from_directory("train", image_size=(8, 8), verbose=False)
    result = fs.export_tflite(shade_reader(lambda x: x), "m.tflite", data, target="android")
    assert labels_in("m.tflite") == sorted(SHADES)
    assert fs.lite.LiteModel("m.tflite").description.resize == "bilinear"
    assert 'from 0 to 255, and pictures to be resized by "bilinear"' in str(result)
    assert "added a softmax" in str(result)


def test_given_names_win_and_the_range_is_the_calibration_datas():
    model = with_two_true_labels(None)
    fs.export_tflite(model, "m.tflite", PICTURES / 255, class_names=["x", "y", "z"])
    description = fs.lite.LiteModel("m.tflite").description
    assert (description.class_names, description.pixel_range) == (("x", "y", "z"), (0, 1))
    described = fs.describe(model, ["a", "b", "c"], resize="pad")
    fs.export_tflite(described, "m.tflite", PICTURES, class_names=["x", "y", "z"])
    description = fs.lite.LiteModel("m.tflite").description
    assert (description.class_names, description.resize) == (("x", "y", "z"), "pad")


@pytest.mark.parametrize(
    ("names", "error"), [(["x", "y"], "2 class names, but .* has 3 outputs"), ("xyz", "a list of")]
)
def test_names_that_do_not_fit_are_refused(names, error):
    with pytest.raises(ValueError, match=error):
        fs.export_tflite(with_two_true_labels(None), "m.tflite", PICTURES, class_names=names)


@pytest.mark.filterwarnings("ignore:.*(no clear answer|another order):fsnet_tf.FSNetWarning")
@pytest.mark.parametrize("order", [sorted(SHADES), sorted(SHADES)[::-1]], ids=["same", "other"])
def test_the_command_takes_the_folders_names_if_the_answers_bear_them_out(tmp_path, order):
    write_shades(tmp_path / "data/train")
    shade_reader(lambda x: x, order).save("m.keras")
    command = "export m.keras --data data --target android --json"
    if order == sorted(SHADES):
        assert "bear that out" in " ".join(fsnet(command)["assumed"])
        assert labels_in("m.tflite") == order
    else:
        assert "labels are numbers" in " ".join(fsnet(command)["notes"])
        assert labels_in("m.tflite") == ["0", "1", "2"]


@pytest.mark.parametrize(
    ("loss", "is_binary"),
    [
        (keras.losses.BinaryCrossentropy(from_logits=True), True),
        (keras.losses.BinaryFocalCrossentropy(), True),
        (keras.losses.binary_crossentropy, True),
        ("binary_crossentropy", True),
        (["bce"], True),
        ("categorical_crossentropy", False),
        (keras.losses.SparseCategoricalCrossentropy(), False),
        (None, False),
    ],
)
def test_the_loss_is_known_in_any_spelling_and_from_any_file(loss, is_binary):
    model = with_two_true_labels(loss)
    assert has_a_binary_loss(model) == is_binary
    assert bool(fs.description_of(fs.describe(model, ["a", "b", "c"])).multi_label) == is_binary
    for path in ("m.keras", "m.h5"):
        model.save(path)
        assert was_saved_with_a_binary_loss(path) == is_binary


@pytest.mark.parametrize("way", ["call", "command", "no target"])
def test_several_labels_each_keep_their_own_score(way):
    model = with_two_true_labels(keras.losses.BinaryCrossentropy(from_logits=True))
    if way == "command":
        model.save("m.keras")
        np.save("x.npy", PICTURES)
        notes = fsnet("export m.keras --data x.npy --target android --json")["notes"]
    else:
        options = {"target": "android" if way == "call" else None, "class_names": ["a", "b", "c"]}
        notes = fs.export_tflite(model, "m.tflite", PICTURES, **options).notes
    assert ("added a sigmoid" in " ".join(notes)) == (way != "no target")
    scores = fsnet_lite.Classifier("m.tflite", (0, 255)).probabilities(PICTURES[0].astype("B"))
    np.testing.assert_allclose(scores, 1 / (1 + np.exp(-model(PICTURES[:1])[0])), atol=0.01)


def test_the_converter_is_silent_and_all_else_is_passed_on(capfd, monkeypatch):
    monkeypatch.delenv("TF_CPP_MIN_LOG_LEVEL", raising=False)
    model = with_two_true_labels(None)
    fs.export_tflite(model, "m.tflite", PICTURES)  # The runtime greets once in a process.
    capfd.readouterr()
    convert = tf.lite.TFLiteConverter.from_saved_model
    monkeypatch.setattr(
        tf.lite.TFLiteConverter,
        "from_saved_model",
        lambda folder: os.write(2, b"another thread's line\n") and convert(folder),
    )
    fs.export_tflite(model, "m.tflite", PICTURES)
    assert tuple(capfd.readouterr()) == ("", "another thread's line\n")
