import codecs
import shutil
import warnings

import numpy as np
import pytest
from PIL import Image

import fsnet_tf as fs
from box_sets import annotation, drawn_shapes, write_voc
from fsnet_lite.pictures.decoding import read_header
from fsnet_lite.support.text import MOST_BYTES

CLEAN = annotation([("cat", 10, 20, 40, 45)], (100, 50))
BBOX = (0.4, 0.1, 0.9, 0.4)
PART = (
    "<part><name>head</name><bndbox><xmin>1</xmin><ymin>2</ymin><xmax>3</xmax><ymax>4</ymax>"
    "</bndbox></part>"
)


@pytest.fixture
def read(tmp_path):
    """Returns the boxes of an annotation, and what was noted of it."""

    def read(content, orientation=1, picture=None):
        exif = Image.Exif()
        exif[0x0112] = orientation
        (picture or Image.new("RGB", (100, 50))).save(tmp_path / "a.jpg", exif=exif)
        (tmp_path / "a.xml").write_bytes(content.encode() if isinstance(content, str) else content)
        source = fs.data.open_source(f"voc:{tmp_path}")
        split = source.split("train")
        [objects] = split.objects
        rows = zip(objects["label"], objects["bbox"], objects["is_difficult"], strict=True)
        boxes = [(split.class_names[i], pytest.approx(tuple(b)), hard) for i, b, hard in rows]
        return boxes, list(source.problems)

    return read


def declared(encoding, name):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n' + CLEAN.replace("cat", name)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        "\n\n" + declared("utf-8", " cat\n"),
        CLEAN.replace("<difficult>0</difficult>", ""),
        CLEAN.replace("<difficult>0", "<difficult>False"),
        CLEAN.replace("<difficult>0", "<difficult>Unspecified"),
        CLEAN.replace("<object>", "<object>" + PART),
        CLEAN.replace("cat", "<![CDATA[c]]>&#97;t"),
        CLEAN.replace("stale", "é").encode("cp1252"),
        annotation([("cat", 10, 20, 40, 45)], (0, 0)),
        annotation([("cat", 10, 20, 40, 45)], ("", "")),
        annotation([("cat", 40, 45, 10, 20)], (100, 50)),
        annotation([("cat", "10.0", " 2e1 ", "40,0", "+45")], ("100.0", 50)),
    ],
    ids=range(13),
)
def test_what_tools_write_reads_as_the_clean_file(read, content):
    assert read(content) == ([("cat", BBOX, False)], [])


@pytest.mark.parametrize(
    ("declaration", "encoding", "mark", "name"),
    [
        ("UTF-8", "utf-8", codecs.BOM_UTF8, "猫"),
        ("ISO-8859-1", "utf-8", codecs.BOM_UTF8, "bébé"),
        ("UTF-16", "utf-16-le", codecs.BOM_UTF16_LE, "猫"),
        ("UTF-16", "utf-16-be", b"", "猫"),
        ("UTF-16", "utf-8", b"", "猫"),
        ("UTF-32", "utf-32-le", codecs.BOM_UTF32_LE, "猫"),
        ("GB2312", "gb2312", b"", "猫"),
        ("Shift_JIS", "shift_jis", b"", "ねこ"),
        ("windows-1251", "cp1251", b"", "кот"),
    ],
)
def test_any_marked_or_declared_encoding(read, declaration, encoding, mark, name):
    assert read(mark + declared(declaration, name).encode(encoding)) == ([(name, BBOX, False)], [])


@pytest.mark.parametrize("word", ["1", "true", "Yes"])
def test_difficult_in_words(read, word):
    assert read(CLEAN.replace("<difficult>0", f"<difficult>{word}"))[0] == [("cat", BBOX, True)]


def test_fractions_are_kept_and_boxes_end_at_the_edge(read):
    boxes, notes = read(annotation([("cat", -5, 12.5, 40.25, 70)], (100, 50)))
    assert (boxes, notes) == ([("cat", (0.25, 0, 1, 0.4025), False)], [])


@pytest.mark.parametrize("corners", [(10, 20, 10, 45), (110, 20, 140, 45)])
def test_a_box_with_no_area_is_dropped_and_its_file_named(read, corners):
    boxes, [note] = read(annotation([("dog", *corners), ("cat", 10, 20, 40, 45)], (100, 50)))
    assert boxes == [("cat", BBOX, False)]
    assert "no area" in note
    assert "a.xml" in note


@pytest.mark.parametrize(
    ("corners", "size"), [((20, 40, 80, 90), (200, 100)), ((10, 20, 40, 45), (50, 100))]
)
def test_a_size_that_is_not_the_pictures_is_noted(read, corners, size):
    boxes, [note] = read(annotation([("cat", *corners)], size))
    assert boxes == [("cat", BBOX, False)]
    assert "state a size" in note
    assert f"a.xml: {size[0]}x{size[1]}, not 100x50" in note


@pytest.mark.parametrize(
    ("orientation", "tool_obeys_exif"),
    [*((n, True) for n in range(2, 9)), *((n, False) for n in range(5, 9))],
)
def test_boxes_lie_on_the_upright_picture(read, tmp_path, orientation, tool_obeys_exif):
    stored = Image.new("RGB", (100, 50))
    stored.paste("white", (10, 20, 40, 45))
    read(CLEAN, orientation, stored)
    upright = Image.fromarray(fs.data.read_picture(tmp_path / "a.jpg", 1)[..., 0] > 127)
    left, top, right, bottom = corners = upright.getbbox()
    content = annotation([("cat", *corners)], upright.size) if tool_obeys_exif else CLEAN
    expected = tuple(np.divide([top, left, bottom, right], upright.size[::-1] * 2))
    assert read(content, orientation, stored) == ([("cat", expected, False)], [])


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP", "TIFF"])
def test_every_formats_header_gives_the_stored_size_and_the_turn(tmp_path, kind):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.new("RGB", (100, 50)).save(tmp_path / "a.jpg", kind, exif=exif)
    assert read_header(tmp_path / "a.jpg") == ((50, 100), 6)
    assert fs.data.read_picture(tmp_path / "a.jpg", 3).shape == (100, 50, 3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN[:-20], "line 4"),
        ("", "no element"),
        ("<html/>", "not <annotation>"),
        (CLEAN.replace(">10<", ">nan<"), "<xmin> of the object 'cat' is 'nan'"),
        (CLEAN.replace(">10<", ">1,000<"), "not a number"),
        (CLEAN.replace("<ymax>45</ymax>", ""), "<ymax>"),
        (CLEAN.replace("cat", ""), "no <name>"),
        (CLEAN.replace("<difficult>0", "<difficult>maybe"), "'maybe'"),
        (CLEAN.replace("cat", "bébé").encode("cp1252"), "declare its encoding"),
        (declared("martian", "cat"), "unknown encoding"),
        (declared("zlib", "cat"), "not a text encoding"),
        ('<!DOCTYPE a [<!ENTITY e "cat">]>' + CLEAN.replace("cat", "&e;"), "never expanded"),
        ('<!DOCTYPE a SYSTEM "a.jpg">' + CLEAN.replace("cat", "c&e;"), "never expanded"),
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "a.jpg">]>' + CLEAN, "never expanded"),
        (CLEAN + " " * MOST_BYTES, "more than 10,000,000 bytes"),
        ("<annotation>" + "<a>" * 1_000_000, "deeper than the limit of 100"),
    ],
    ids=range(16),
)
def test_a_broken_annotation_is_named_with_its_cause(read, content, cause):
    with pytest.raises(ValueError, match=rf"a\.xml'.*{cause}"):
        read(content)


@pytest.fixture
def root(tmp_path):
    return write_voc(tmp_path / "voc", train=3, val=2, test=1)


def contents(root):
    return {
        name: [split.files[i].rpartition("/")[2].partition(".")[0] for i in split.indices]
        for name, split in fs.data.open_source(root).splits.items()
    }


SPLITS = {
    "train": ["train0", "train1", "train2"],
    "validation": ["val0", "val1"],
    "test": ["test0"],
}


def test_examples_are_spelled_as_tfds_does(root):
    (root / "Annotations/val1.xml").write_text(annotation([], (80, 64)))
    split = fs.data.load(root, "val")
    assert (split.class_names, split.has_boxes) == (("disc", "square"), True)
    first, empty = split.dataset.as_numpy_iterator()
    _, objects = drawn_shapes((0, 1, 0))
    assert (first["image"].shape, first["image"].dtype) == ((64, 80, 3), np.uint8)
    assert [split.class_names[i] for i in first["objects"]["label"]] == [o[0] for o in objects]
    corners = first["objects"]["bbox"][:, [1, 0, 3, 2]] * [80, 64, 80, 64]
    np.testing.assert_allclose(corners, [o[1:] for o in objects], atol=1e-4)
    assert first["objects"]["is_difficult"].tolist() == [False] * len(objects)
    assert empty["objects"]["bbox"].shape == (0, 4)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_split_lists_and_folders_as_people_keep_them(root, encoding):
    lines = "train0 \r\n\r\ntrain1.jpg\r\n  \r\ntrain2\r\ntrain0"
    (root / "ImageSets/Main/train.txt").write_bytes(lines.encode(encoding))
    (root / "ImageSets/Main/disc_train.txt").write_text("train0 -1\n")
    (root / "Annotations/._val0.xml").write_bytes(b"\0\5")
    (root / "JPEGImages/val0.jpg").rename(root / "JPEGImages/val0.PNG")
    (root / "Annotations/val1.xml").rename(root / "Annotations/val1.jpg.XML")
    assert contents(root) == SPLITS
    assert not fs.data.open_source(root).problems


def test_without_lists_all_is_for_training_and_trainval_stands_in_for_train(root):
    lists = root / "ImageSets/Main"
    (lists / "trainval.txt").write_text("\n".join(SPLITS["validation"] + SPLITS["train"]))
    (lists / "train.txt").unlink()
    assert contents(root)["train"] == SPLITS["train"]
    shutil.rmtree(root / "ImageSets")
    assert contents(root) == {"train": ["test0", *SPLITS["train"], *SPLITS["validation"]]}


def test_annotations_beside_their_pictures_in_a_folder_for_each_split(root, tmp_path):
    for folder in ("train", "valid", "test"):
        (tmp_path / "flat" / folder).mkdir(parents=True)
        for file in root.glob(f"*/{folder[:3]}*"):
            shutil.copy(file, tmp_path / "flat" / folder)
    assert contents(tmp_path / "flat") == SPLITS
    assert contents(tmp_path / "flat/valid") == {"train": SPLITS["validation"]}


def test_a_devkits_years_are_joined_without_the_secret_test_set(tmp_path):
    write_voc(tmp_path / "VOCdevkit/VOC2007", train=2, test=1)
    later = write_voc(tmp_path / "VOCdevkit/VOC2012", train=1, test=1)
    (later / "Annotations/test0.xml").unlink()
    assert contents(tmp_path) == {"train": ["train0", "train1", "train0"], "test": ["test0"]}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (
            lambda root: (root / "JPEGImages/val1.jpg").unlink(),
            r"'val1' of '.*val\.txt' is missing",
        ),
        (
            lambda root: (root / "JPEGImages/val1.jpg").write_text("?"),
            r"val1\.jpg' is not a picture",
        ),
        (
            lambda root: (root / "Annotations/val1.xml").write_text("<a"),
            r"annotation '.*val1\.xml'",
        ),
    ],
)
def test_a_bad_file_is_named_and_spoils_only_its_split(root, damage, message):
    damage(root)
    with pytest.raises(ValueError, match=message):
        fs.data.load(root, "val")
    with pytest.warns(fs.FSNetWarning, match=message):
        assert len(fs.data.load(root, "train")) == 3


def test_load_warns_of_what_looks_wrong(root):
    (root / "Annotations/val0.xml").unlink()
    (root / "Annotations/val1.xml").write_text(
        annotation([("Disc", 1, 1, 9, 9), ("disc", 5, 5, 5, 5)], (80, 64))
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        fs.data.load(root, "val")
    messages = "\n".join(str(warning.message) for warning in caught)
    assert "val1.xml'" in messages
    assert f"taken to have no objects: '{root}/JPEGImages/val0.jpg'" in messages
    assert "'train' lacks 'Disc'" in messages
