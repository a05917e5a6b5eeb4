"""The NumPy steps give the very numbers that training's TensorFlow steps give."""

import struct
import zlib

import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given, settings
from hypothesis import strategies as st
from keras.applications.imagenet_utils import preprocess_input
from PIL import Image

from fsnet_lite import read_picture
from fsnet_lite.pictures.deep_png import sixteen_bit_colours
from fsnet_lite.support.description import RESIZES
from fsnet_tf.data.preparation import Preparation
from fsnet_tf.evaluation.asking import OF_IMAGENET

SIDES = st.integers(1, 150)


def assert_same(preparation, pixels):
    theirs = preparation(tf.constant(pixels)).numpy()
    np.testing.assert_array_equal(preparation.read(pixels), theirs, strict=True)


@settings(max_examples=200)
@given(
    st.tuples(SIDES, SIDES, st.integers(1, 4)),
    st.tuples(SIDES | st.none(), SIDES, st.sampled_from([1, 3])),
    st.sampled_from([(0.0, 255.0), (-1.0, 1.0), (0.3, -2.1)]),
    st.sampled_from(RESIZES),
)
def test_any_picture_becomes_the_same_input(own, shape, pixel_range, resize):
    pixels = np.random.default_rng(own).integers(0, 256, own, np.uint8)
    assert_same(Preparation(shape, pixel_range, resize), pixels)


@pytest.mark.parametrize("own", [(8, 8), (32, 32), (48, 96), (1500, 1)])
def test_levels_halfway_between_two_round_alike(own):
    pixels = np.random.default_rng(0).integers(0, 2, (*own, 3), np.uint8)
    assert_same(Preparation((16, 16, 3)), pixels)


@pytest.mark.parametrize("own", [(37, 90), (5, 9), (64, 48)])
def test_each_way_to_resize_is_that_of_the_loader_that_it_stands_for(own):
    pixels = np.random.default_rng(0).integers(0, 256, (*own, 3), np.uint8)
    smooth = np.asarray(Image.fromarray(pixels[:3, :3]).resize(own[::-1], Image.BICUBIC))

    def ours(way, picture=pixels):
        return Preparation((16, 12, 3), resize=way).read(picture)

    np.testing.assert_allclose(ours("bilinear"), tf.image.resize(pixels, (16, 12)), atol=0.51)
    np.testing.assert_array_equal(ours("nearest"), tf.image.resize(pixels, (16, 12), "nearest"))
    if own == (64, 48):
        pixels = np.pad(smooth, [(0, 0), (8, 8), (0, 0)], constant_values=255)
        np.testing.assert_array_equal(ours("middle", pixels), ours("stretch", smooth))
        padded = tf.image.resize_with_pad(pixels, 16, 12, antialias=True)
        np.testing.assert_allclose(ours("pad", pixels), padded, atol=0.51)


@pytest.mark.parametrize("is_bgr", [False, True])
def test_a_normalization_is_that_of_keras(is_bgr):
    pixels = np.random.default_rng(0).integers(0, 256, (4, 4, 3), np.uint8)
    preparation = Preparation((4, 4, 3), normalization=OF_IMAGENET[is_bgr])
    theirs = preprocess_input(pixels.astype("f"), mode="caffe" if is_bgr else "torch")
    np.testing.assert_allclose(preparation.read(pixels), theirs, atol=1e-5)
    assert_same(preparation, pixels)


def test_a_picture_with_an_endless_side_is_refused(tmp_path):
    Image.new("L", (20_000_000, 1)).save(path := tmp_path / "line.png")
    with pytest.raises(ValueError, match=r"line\.png.*a side of more than 100,000"):
        read_picture(path, 3, 8, 8)


def test_greys_halfway_between_two_round_alike():
    colours = np.random.default_rng(0).integers(0, 256, (1_000_000, 3), np.uint8)
    halfway = colours[colours @ [2989, 5870, 1140] % 10_000 == 5_000]
    assert len(halfway) > 50
    assert_same(Preparation((None, None, 1)), halfway[None])


def interlaced_png(levels):
    passes = [(0, 8, 0, 8), (0, 8, 4, 8), (4, 8, 0, 4), (0, 4, 2, 4), (2, 4, 0, 2), (0, 2, 1, 2)]
    rows = [row for y, down, x, on in [*passes, (1, 2, 0, 1)] for row in levels[y::down, x::on]]
    data = zlib.compress(b"".join(b"\0" + row.astype(">u2").tobytes() for row in rows))
    header = struct.pack(">II5B", *levels.shape[1::-1], 16, 2, 0, 0, 1)
    chunks = (b"IHDR" + header, b"IDAT" + data[:50], b"IDAT" + data[50:], b"IEND")
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks
    )


def test_all_sixteen_bits_of_a_colour_png_are_read():
    levels = np.random.default_rng(0).integers(0, 2**16, (9, 13, 3), np.uint16)
    for png in (tf.io.encode_png(levels).numpy(), interlaced_png(levels)):
        np.testing.assert_array_equal(sixteen_bit_colours(png, (13, 9)), levels)


def test_a_png_whose_end_is_overwritten_is_damaged(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 256, (20, 20, 3), np.uint8)
    Image.fromarray(pixels).save(path := tmp_path / "a.png")
    content = path.read_bytes()
    path.write_bytes(content[:-200] + bytes(200))
    with pytest.raises(ValueError, match=r"a\.png.*checksum"):
        read_picture(path, 3)
