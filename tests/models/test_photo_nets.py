import keras
import numpy as np
import pytest

import fsnet_tf as fs
from fsnet_tf.models import photonet, pretrained, resnet, ssd_small

SHAPE = {"input_shape": (64, 48, 3), "classes": 5}


def channels_by_kind(model):
    convolutions = (fs.FSConv2D, keras.layers.Conv2D)
    return [[x.filters for x in model.layers if type(x) is kind] for kind in convolutions]


@pytest.mark.parametrize(
    ("options", "shared", "dense"),
    [
        ({}, [64] * 3 + [128] * 3, [16, 32, 32]),
        ({"width": 0.25, "depth": 2}, [32] * 5, [8] * 3 + [16] * 5),
        ({"width": 0.25, "ratio": 2}, [16] * 3 + [32] * 3, [8] * 3),
        ({"width": 3}, [192] * 3 + [384] * 3, [32, 64, 64]),
        ({"ratio": None}, [], [16, 32, 32] + [64] * 3 + [128] * 3),
    ],
)
def test_only_the_wide_stages_share_their_weights(options, shared, dense):
    model = photonet(**SHAPE, **options)
    assert channels_by_kind(model) == [shared, dense]
    assert model.get_layer("pool").input.shape[1:3] == (4, 3)


def test_the_separable_one_has_full_kernels_only_in_its_first_two_layers():
    model = photonet(**SHAPE, ratio=None, separable=True)
    sizes = [x.kernel_size[0] for x in model.layers if type(x) is keras.layers.Conv2D]
    assert (model.name, sizes) == ("separable_photonet1", [3, 3] + [1] * 7)


@pytest.mark.parametrize(
    "bad", [{"depth": 0}, {"width": 0}, {"ratio": 0.5}, {"pretrained_blocks": 9}]
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))}="):
        photonet(**SHAPE, **bad)


@pytest.mark.slow
def test_pretrained_blocks_are_the_trained_resnets_and_all_but_the_last_frozen_at_8_bits():
    pixels = np.random.default_rng(0).uniform(0, 255, (1, 64, 64, 3))
    scaled = fs.models.imagenet_preprocessing()(pixels)
    whole = resnet(18, input_shape=(64, 64, 3), ratio=None, weights="imagenet")
    classifier = photonet(input_shape=(64, 64, 3), classes=2, pretrained_blocks=3)
    detector = ssd_small(classes=2, image_size=64, pretrained_blocks=3)

    for layer in whole.layers:
        if type(layer) is keras.layers.Conv2D and layer.name.startswith(("stem", "stage1")):
            kernel = layer.kernel.numpy().astype(float)
            steps = np.abs(kernel).max((0, 1, 2)) / 127
            layer.kernel.assign(np.round(kernel / np.where(steps, steps, 1)) * steps)

    def third_block(model, inputs):
        return keras.Model(model.input, model.get_layer("stage2_block1_relu").output)(inputs)

    for model, inputs in ((classifier, scaled), (detector, pixels)):
        np.testing.assert_allclose(
            third_block(model, inputs), third_block(whole, scaled), atol=1e-4
        )
        frozen = {x.name[:13] for x in model.layers if x.weights and not x.trainable}
        assert frozen == {"stem_conv", "stem_bn", "stage1_block1", "stage1_block2"}
    assert (
        detector.output["boxes"].shape == ssd_small(classes=2, image_size=64).output["boxes"].shape
    )
    kernels = [x.kernel.numpy().size for x in whole.layers if type(x) is keras.layers.Conv2D]
    assert pretrained.sizes_of_first_blocks()[-1] == sum(kernels)
