"""A `.tflite` file is run with no TensorFlow, on the inputs that `tf.data` would have given it."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image

import fsnet_tf as fs
from fsnet_lite.predictor import Predictor
from fsnet_lite.support.progress import ignore_progress
from fsnet_tf.evaluation.inputs import labelled_batches, pictures_with_objects
from fsnet_tf.networks import predictor as with_keras
from layout_sets import BOX_LAYOUTS, CLASS_LAYOUTS, NAMES, opened, write
from picture_sets import COLOURS, colour_reader, coloured, write_classes
from reference import ROOT, run_python

STORED = ROOT / "tests/stored"
CLASSIFIER, DETECTOR = STORED / "v1-described.tflite", STORED / "v1-detector.tflite"
# Prints each command's exit status and output, and then what it should not have imported.
RUN_COMMANDS = """
import contextlib, io, json, sys
import fsnet_launcher, fsnet_tf.lite
results = []
for command in json.loads(sys.argv[1]):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(out):
        results.append([fsnet_launcher.main(command), out.getvalue()])
print(json.dumps([results, list({"keras", "matplotlib", "tensorflow"} & set(sys.modules))]))
"""


def run_commands(commands):
    results, heavy = json.loads(run_python(RUN_COMMANDS, json.dumps(commands, default=str)))
    assert not heavy
    return results


def both_kinds(file):
    return Predictor(file), with_keras.Predictor(file.with_suffix(".keras"))


def write_photographs(folder):
    (folder / "a").mkdir()
    picture = Image.fromarray(coloured((90, 150, 200), 0, (37, 53)))
    exif = Image.Exif()
    exif[0x0112] = 6
    picture.save(folder / "a/plain.jpg")
    picture.save(folder / "a/turned.jpg", exif=exif, progressive=True)
    picture.resize((2000, 1200)).save(folder / "a/large.jpg")
    for name in ("L.jpg", "CMYK.jpg", "RGB.png", "P.png", "RGBA.png", "RGB.webp"):
        picture.convert(name.partition(".")[0]).save(folder / "a" / name)
    return folder


def write_arrays(folder):
    images = np.random.default_rng(0).integers(0, 256, (9, 12, 12), np.uint8)
    np.savez(folder / "set.npz", x_train=images, y_train=np.arange(9) % 3)
    return folder / "set.npz"


@pytest.mark.parametrize("write_source", [write_photographs, write_arrays])
def test_a_file_and_a_keras_model_get_the_same_batches(tmp_path, write_source):
    split = fs.data.load(write_source(tmp_path))
    ours, theirs = (
        list(labelled_batches(p, split, 4, ignore_progress)) for p in both_kinds(CLASSIFIER)
    )
    assert len(ours) == 3
    np.testing.assert_equal(ours, theirs)


def test_they_get_the_same_objects(tmp_path):
    split = opened(tmp_path, BOX_LAYOUTS["voc"]).split("train")
    ours, theirs = (
        [
            (x, tuple(shape), objects)
            for x, shape, objects in pictures_with_objects(p, split, ignore_progress)
        ]
        for p in both_kinds(DETECTOR)
    )
    assert len(ours) == 4
    np.testing.assert_equal(ours, theirs)


def test_every_layout_is_evaluated_without_tensorflow(tmp_path):
    reader = fs.describe(colour_reader((0, 1)), NAMES)
    classifier = tmp_path / "c.tflite"
    fs.export_tflite(reader, classifier, np.stack([coloured(c, 0) for c in COLOURS.values()]))
    detector = tmp_path / "d.tflite"  # With no names, its classes are matched by position.
    detector.write_bytes(DETECTOR.read_bytes().replace(b'"class_names"', b'"other_names"'))
    commands = [
        ["evaluate", model, "--data", write(tmp_path / str(place) / name, files)]
        for place, (model, layouts) in enumerate(
            [(classifier, CLASS_LAYOUTS), (detector, BOX_LAYOUTS)]
        )
        for name, files in layouts.items()
    ]
    assert [output for status, output in run_commands(commands) if status] == []


def test_so_are_archives_arrays_and_damaged_pictures_and_predict_needs_none(tmp_path):
    folder = write_classes(tmp_path / "test", 2)
    archive = shutil.make_archive(tmp_path / "set", "zip", folder)
    for name in list(COLOURS)[:2]:
        (folder / name / "0.png").write_bytes(b"")
    evaluate = ["evaluate", CLASSIFIER, "--data"]
    results = run_commands(
        [
            [*evaluate, archive],
            [*evaluate, write_arrays(tmp_path)],
            [*evaluate, folder],
            [*evaluate, folder, "--skip-damaged"],
            ["predict", CLASSIFIER, folder / "青"],
            ["predict", DETECTOR, folder / "青", "--threshold", "0", "--out", tmp_path / "drawn"],
        ]
    )
    statuses, (zipped, arrays, damaged, skipped, *_) = zip(*results, strict=True)
    assert statuses == (0, 0, 1, 0, 0, 0)
    assert "On 6 " in zipped
    assert "On 9 " in arrays
    assert "2 pictures are damaged" in damaged
    assert "On 4 test pictures" in skipped
    assert "(95% interval: " in skipped
    assert "4 test pictures are too few" in skipped
