import numpy as np
import pytest
from PIL import Image

from fsnet_tf.data import pictures, read_picture

GREY = np.add.outer(np.arange(12) * 8, np.arange(20) * 7).astype(np.uint8)
CLEAN = Image.fromarray(GREY)


def turned(path):
    exif = Image.Exif()
    exif[0x0112] = 6
    CLEAN.transpose(Image.Transpose.ROTATE_90).save(path, "JPEG", exif=exif, quality=100)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(
    "save",
    [
        *(lambda p, m=mode: CLEAN.convert(m).save(p, "PNG") for mode in ("L", "RGB", "RGBA", "P")),
        lambda path: Image.fromarray(GREY.astype(np.uint16) * 257).save(path, "PNG"),
        lambda path: CLEAN.convert("CMYK").save(path, "JPEG", quality=100),
        lambda path: CLEAN.save(path, "WEBP", lossless=True),
        turned,
    ],
)
def test_a_picture_reads_the_same_however_it_was_saved(save, channels, tmp_path):
    save(path := tmp_path / "写真.JPG")
    expected = np.repeat(GREY[..., None], channels, 2).astype(int)
    np.testing.assert_allclose(read_picture(path, channels), expected, atol=2, strict=False)
    assert read_picture(path, channels, 5, 7).shape == (5, 7, channels)


def test_what_is_transparent_is_white(tmp_path):
    Image.new("RGBA", (2, 2), (9, 9, 9, 0)).save(tmp_path / "clear.png")
    assert (read_picture(tmp_path / "clear.png", 3) == 255).all()


@pytest.mark.parametrize("length", [0, 10, 48])
def test_a_damaged_picture_is_named(length, tmp_path):
    CLEAN.save(path := tmp_path / "cut.png")
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(ValueError, match=r"cut\.png"):
        read_picture(path, 3)


def test_a_huge_picture_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(pictures, "MOST_PIXELS", 100)
    CLEAN.save(tmp_path / "huge.png")
    with pytest.raises(ValueError, match=r"huge\.png.*more than 100 pixels"):
        read_picture(tmp_path / "huge.png", 3)
