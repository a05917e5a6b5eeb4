"""What export says of types and bits that a target's clients refuse, or run slowly."""

import keras
import numpy as np
import pytest
from keras import layers, ops

import fsnet_tf as fs
from reference import noise, sequential


def with_integers(path, target):
    ids, mask = keras.Input((3,), dtype="int64", name="ids"), keras.Input((1,), dtype="bool")
    rows = layers.Flatten()(layers.Embedding(5, 4)(ids))
    model = keras.Model([ids, mask], ops.where(mask, rows, -rows))
    data = [np.arange(24).reshape(8, 3) % 5, np.arange(8).reshape(8, 1) % 2 == 0]
    return fs.export_tflite(model, path / "m.tflite", data, target=target, refine=False)


@pytest.mark.filterwarnings("ignore:.*not fully int8")
def test_kotlin_writes_each_input_in_its_own_type(tmp_path):
    usage = with_integers(tmp_path, "android").usage
    assert "inputs[0].writeLong(input0)" in usage
    assert "inputs[1].writeBoolean(input1)" in usage


@pytest.mark.filterwarnings("ignore:.*not fully int8")
def test_no_javascript_is_printed_for_a_type_that_litert_js_refuses(tmp_path):
    usage = with_integers(tmp_path, "web").usage
    assert usage.startswith("LiteRT.js can't use this file, since 'ids' is int64.")
    assert "new Tensor" not in usage


@pytest.mark.filterwarnings("ignore:.*disagrees with Keras")
def test_four_bits_for_android_come_with_the_devices_where_they_are_slow(tmp_path):
    model, data = sequential(fs.FSConv2D(64, 3), shape=(6, 6, 64)), noise(8, 6, 6, 64)
    result = fs.export_tflite(model, tmp_path / "m", data, target="android", bits=4, refine=False)
    assert "Raspberry Pi 3 or 4" in str(result)
