import keras
import numpy as np
import pytest

import fsnet_tf as fs
from fsnet_tf.models import mobile_blocks
from fsnet_tf.models.mobile_blocks import download
from reference import noise
from untrained_mobilenet import untrained


@pytest.fixture(autouse=True)
def _no_download(monkeypatch):
    monkeypatch.setattr(mobile_blocks, "download", untrained)


def test_the_blocks_compute_what_keras_own_do():
    images, theirs = keras.Input((224, 224, 3)), untrained(0.35)
    ours = keras.Model(images, mobile_blocks.first_blocks(images, 0.35, 9))
    names = "block_1_expand_relu", "block_3_expand_relu", "block_6_expand_relu", "block_8_add"
    reference = keras.Model(theirs.input, [theirs.get_layer(name).output for name in names])
    x = noise(2, 224, 224, 3)
    for found, expected in zip(ours(x, training=True), reference(x), strict=True):
        assert np.std(expected) > 0.05
        np.testing.assert_allclose(found, expected, atol=1e-4)


def test_only_the_later_blocks_kernels_and_the_top_learn():
    model = fs.models.mobilenet(input_shape=(45, 45, 3), classes=3, mobile_blocks=8, width=0.25)
    learning = {weight.path.split("/")[0] for weight in model.trainable_weights}
    assert learning == {
        *(f"mobile_block_7_{part}" for part in ("expand", "depthwise", "project")),
        *(f"top{number}_{part}" for number in (1, 2) for part in ("conv", "bn")),
        "logits",
    }
    assert isinstance(model.get_layer("top2_conv"), fs.FSConv2D)


@pytest.mark.parametrize("blocks", [1, 7])
def test_a_detector_keeps_its_default_boxes(blocks):
    options = {"classes": 2, "image_size": 72, "width": 0.125}
    ours, usual = (fs.models.ssd_small(mobile_blocks=n, **options) for n in (blocks, 0))
    assert ours.output["boxes"].shape == usual.output["boxes"].shape


@pytest.mark.parametrize(
    "wrong", [{"mobile_alpha": 0.4}, {"mobile_blocks": 18}, {"input_shape": (32, 32, 1)}]
)
def test_wrong_arguments_are_named(wrong):
    with pytest.raises(ValueError, match=r"alpha=0.4|blocks=18|channels=1"):
        fs.models.mobilenet(**{"input_shape": (32, 32, 3), "classes": 2} | wrong)


def test_without_a_network_the_error_says_which_file_to_put_where(monkeypatch, tmp_path):
    def refuse(*arguments, **options):
        raise Exception("URL fetch failure")

    monkeypatch.setenv("KERAS_HOME", str(tmp_path))
    monkeypatch.setattr(keras.applications, "MobileNetV2", refuse)
    file = tmp_path / "models/mobilenet_v2_weights_tf_dim_ordering_tf_kernels_1.0_224_no_top.h5"
    with pytest.raises(OSError, match=f"Get https://.*/{file.name} .* save it as '{file}'"):
        download.__wrapped__(1)
    file.parent.mkdir()
    file.write_bytes(b"<html>")
    with pytest.raises(OSError, match=f"'{file}' is damaged"):
        download.__wrapped__(1)
