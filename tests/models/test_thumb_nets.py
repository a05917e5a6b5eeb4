import keras
import pytest

import fsnet_tf as fs
from fsnet_tf.models import photonet, resnet, ssd_small, thumbnet

SHAPE = {"input_shape": (32, 32, 3), "classes": 10}


def channels_of(model, kind):
    return [x.filters for x in model.layers if type(x) is kind]


@pytest.mark.parametrize(
    ("options", "shared", "dense"),
    [
        ({}, [48] * 3 + [96] * 3 + [128], [32]),
        ({"depth": 2}, [48] * 5 + [96] * 5 + [128], [32]),
        ({"ratio": None}, [], [32] + [48] * 3 + [96] * 3 + [128]),
    ],
)
def test_all_but_the_stem_share_their_weights(options, shared, dense):
    model = thumbnet(**SHAPE, **options)
    assert channels_of(model, fs.FSConv2D) == shared
    assert channels_of(model, keras.layers.Conv2D) == dense


@pytest.mark.parametrize(
    ("shape", "stride", "stem", "last"),
    [
        ((32, 32, 3), None, (32, 32), (4, 4)),
        ((32, 32, 3), 2, (16, 16), (4, 4)),
        ((28, 28, 1), None, (28, 28), (4, 4)),
        ((64, 40, 3), None, (32, 20), (4, 3)),
        ((3, 1, 1), None, (3, 1), (1, 1)),
    ],
)
def test_any_small_picture_ends_in_a_map_of_a_few_pixels(shape, stride, stem, last):
    model = thumbnet(input_shape=shape, classes=2, stem_stride=stride)
    assert model.get_layer("stem_conv").output.shape[1:3] == stem
    assert model.get_layer("pool").input.shape[1:3] == last


def test_a_narrower_front_gives_its_weights_to_the_last_layer():
    usual, lean = (thumbnet(**SHAPE, ratio=None, front=front) for front in (1, 0.5))
    assert channels_of(lean, keras.layers.Conv2D)[:2] == [16, 24]
    assert lean.count_params() == pytest.approx(usual.count_params(), rel=0.01)


@pytest.mark.parametrize(
    "bad", [{"depth": 0}, {"width": 0}, {"front": -1}, {"stem_stride": 3}, {"channel_multiple": 0}]
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))}="):
        thumbnet(**SHAPE, **bad)


@pytest.mark.parametrize(
    "build",
    [
        lambda **options: thumbnet(**SHAPE, **options),
        lambda **options: photonet(**SHAPE, **options),
        lambda **options: resnet(8, **SHAPE, **options),
        lambda **options: ssd_small(classes=2, image_size=64, **options),
    ],
    ids=["thumbnet", "photonet", "resnet", "ssd_small"],
)
def test_channels_are_rounded_to_the_multiple_that_is_asked_for(build):
    def remainders(**options):
        model = build(width=0.73, ratio=4, **options)
        norms = [x for x in model.layers if isinstance(x, keras.layers.BatchNormalization)]
        return {x.output.shape[-1] % 8 for x in norms}

    assert remainders() != {0} == remainders(channel_multiple=8)
