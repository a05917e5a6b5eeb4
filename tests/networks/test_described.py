from dataclasses import replace

import keras
import pytest

import fsnet_tf as fs
from fsnet_lite.support.description import Description
from fsnet_tf.export.forms.expand_file import expand_file
from fsnet_tf.networks.described import with_description
from fsnet_tf.networks.structure import copy_model
from picture_sets import COLOURS, small_classifier
from reference import ROOT, assert_close, noise

EXPECTED = Description(tuple(COLOURS), (-1, 1), "crop")


@pytest.fixture(scope="module")
def model():
    return fs.describe(small_classifier(), list(COLOURS), pixel_range=(-1, 1), resize="crop")


def test_every_copy_keeps_the_description(model):
    with_softmax = keras.Sequential([keras.Input((8, 8, 3)), model, keras.layers.Softmax()])
    for copy in (fs.quantize(model), fs.compress(fs.expand(model)), with_softmax):
        assert fs.description_of(copy) == EXPECTED


def test_new_names_leave_the_target_and_the_bits(model):
    trained = with_description(copy_model(model), replace(EXPECTED, target="micro", bits=4))
    renamed = fs.description_of(fs.describe(trained, ["x", "y", "z"]))
    assert (renamed.class_names, renamed.target, renamed.bits) == (("x", "y", "z"), "micro", 4)


def test_other_preprocessing_or_another_head_voids_it(model):
    for layers in ([keras.layers.Rescaling(2), model], [model, keras.layers.Dense(5)]):
        assert fs.description_of(keras.Sequential([keras.Input((8, 8, 3)), *layers])) is None


def test_the_stored_files_keep_theirs(tmp_path):
    stored = ROOT / "tests/stored/v1-described"
    model = keras.saving.load_model(stored.with_suffix(".keras"))
    (tmp_path / "e.tflite").write_bytes(expand_file(stored.with_suffix(".tflite").read_bytes()))
    assert fs.description_of(model) == EXPECTED
    x = noise(2, 8, 8, 3).clip(-1, 1)
    for path in (stored.with_suffix(".tflite"), tmp_path / "e.tflite"):
        lite = fs.lite.LiteModel(path)
        assert lite.description == EXPECTED
        assert_close(lite.predict(x), model(x), 0.1)


@pytest.mark.parametrize("names", [["a", "b"], ["a", "a", "b"], "abc", [1, 2, 3]])
def test_names_that_do_not_fit_are_refused(names):
    with pytest.raises(ValueError, match=r"class.names"):
        fs.describe(small_classifier(), names)
