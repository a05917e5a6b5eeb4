"""What a file for "micro-kernel" holds, and what is counted for it."""

import struct

import keras
import numpy as np
import pytest
from keras import layers

import fsnet_tf as fs
import kernel_models
from fsnet_tf.compression.budgets.limits import macs_of
from fsnet_tf.export.custom.choice import CustomLayer
from fsnet_tf.export.custom.swap import with_custom_operators
from fsnet_tf.export.forms.forecast import forecast
from fsnet_tf.export.wanted import wanted_file
from fsnet_tf.networks.described import note_in_description
from fsnet_tf.networks.signature import input_specs
from reference import noise, sequential
from tflite_files import operators, relative_error

PICTURES, SEQUENCES = noise(8, 11, 9, 3), noise(8, 20, 16)


def export(model, folder, inputs, **options):
    return fs.export_tflite(model, folder / "m.tflite", inputs, target="micro-kernel", **options)


def scratches_of(result):
    return [struct.unpack_from("<I", x, 44)[0] for x in kernel_models.custom_options(result.path)]


@pytest.fixture(scope="module")
def of_pictures(tmp_path_factory):
    model = kernel_models.of_pictures()
    return model, export(model, tmp_path_factory.mktemp("pictures"), PICTURES)


def test_each_fs_layer_is_one_operator_and_the_host_runs_them(of_pictures):
    model, result = of_pictures
    assert (result.form, result.io_dtype, result.gathered_layers) == ("custom", "int8", ())
    assert operators(result.path) == [
        *("CUSTOM", "CUSTOM", "ADD", "CUSTOM", "CUSTOM", "CUSTOM"),
        *("CONV_2D", "RESHAPE", "CUSTOM", "FULLY_CONNECTED"),
    ]
    lite = fs.lite.LiteModel(result)
    assert lite.metadata["format_version"] == 3
    assert relative_error(lite.predict(PICTURES), model(PICTURES)) < 0.05


def test_the_layers_are_stored_as_forecast(of_pictures):
    model, result = of_pictures
    foreseen = forecast(model, input_specs(model), wanted_file(target="micro-kernel"))
    assert tuple(stored for _, stored in foreseen) == result.layers
    assert sum(layer.bytes for layer in result.layers) == pytest.approx(result.bytes, rel=0.08)


def test_sequences_need_no_reshapes_or_padding_and_four_bits_hold_the_tuned_weights(tmp_path):
    model = kernel_models.of_sequences()
    note_in_description(model := fs.describe(model, tuple("abcdefgh")), target="micro-kernel")
    eight = export(model, tmp_path, SEQUENCES)
    assert operators(eight.path) == ["CUSTOM", "CUSTOM", "FULLY_CONNECTED", "CUSTOM"]
    tuned = fs.quantization_aware(model)
    four = export(tuned, tmp_path, SEQUENCES)
    assert operators(four.path) == ["CUSTOM"] * 4
    assert ([layer.bits for layer in four.layers], four.advice) == ([4, 4, 4, 8], None)
    assert eight.bytes - four.bytes > (1536 + 1536 + 1280) / 2 - 100
    assert relative_error(fs.lite.LiteModel(four).predict(SEQUENCES), tuned(SEQUENCES)) < 0.03


def test_a_dense_layer_that_flattens_its_input_gets_four_bits_too(tmp_path):
    model = sequential(layers.Flatten(), layers.Dense(6, use_bias=False), shape=(4, 4, 16))
    inputs = noise(8, 4, 4, 16)
    result = export(model, tmp_path, inputs, bits=4)
    assert operators(result.path) == ["RESHAPE", "CUSTOM"]
    assert "1 layers were rounded to 4 bits without tuning" in result.advice
    assert relative_error(fs.lite.LiteModel(result).predict(inputs), model(inputs)) < 0.15


def test_padding_that_another_layer_reads_stays(tmp_path):
    images = keras.Input((6, 6, 16))
    padded = layers.ZeroPadding2D(((0, 2), (3, 0)))(images)
    model = keras.Model(images, fs.FSConv2D(16, 3, padding="same")(padded) + padded)
    inputs = noise(8, 6, 6, 16)
    result = export(model, tmp_path, inputs)
    assert operators(result.path) == ["PAD", "CUSTOM", "ADD"]
    assert relative_error(fs.lite.LiteModel(result).predict(inputs), model(inputs)) < 0.03


@pytest.mark.parametrize(("side", "channels"), [(2, 16), (24, 32)])
def test_the_arena_is_near_the_dense_networks(tmp_path, side, channels):
    convolutions = (fs.FSConv2D(channels, 3, stride, "same") for stride in (1, 2, 1))
    model = sequential(*convolutions, shape=(side, side, channels))
    inputs = noise(2, side, side, channels)
    dense = fs.export_tflite(model, tmp_path / "d", inputs, target="micro", form="expanded")
    result = export(model, tmp_path, inputs)
    assert result.arena_bytes <= min(1.2 * dense.arena_bytes, dense.arena_bytes + 4096)
    scratches = scratches_of(result)
    if side == 24:  # The first layer runs at the peak, and the last one beside idle memory.
        assert 4096 <= scratches[0] < 5120
        assert scratches[-1] == 16384


def test_layers_beside_idle_memory_get_more_than_those_that_the_planner_holds_back(tmp_path):
    model = fs.models.thumbnet(input_shape=(32, 32, 3), classes=10, channel_multiple=8)
    result = export(model, tmp_path, noise(2, 32, 32, 3), refine=False)
    scratches = scratches_of(result)
    assert 8192 <= min(scratches) < 12288
    assert scratches[3:] == [16384] * 4


def test_only_this_target_counts_the_multiplications_that_fcfs_saves():
    model = sequential(fs.FSConv2D(16, 3, padding="same", ratio=4.5))
    dense, ours = (macs_of(model, wanted_file(target=x)) for x in ("micro", "micro-kernel"))
    assert (dense, ours) == (64 * 16 * 16 * 9, 64 * 16 * 16 * 2)


def test_no_other_target_takes_the_form(tmp_path):
    model = sequential(layers.Dense(2), shape=(4,))
    with pytest.raises(ValueError, match='Only the target "micro-kernel" runs the custom form'):
        fs.export_tflite(model, tmp_path / "m", noise(4, 4), target="micro", form="custom")


def test_a_layer_that_lost_its_shared_codes_is_never_left_dense_in_silence(tmp_path):
    model = sequential(fs.FSConv2D(16, 3))
    file = fs.export_tflite(
        model, tmp_path / "m", noise(2, 8, 8, 16), target="micro", form="expanded"
    )
    layout, summary = model.layers[0].shared_weights()
    with pytest.raises(RuntimeError, match="Only 0 of 1 layers"):
        with_custom_operators(
            file.path.read_bytes(), [CustomLayer(layout, np.sign(summary).astype(np.int8), 8)]
        )
