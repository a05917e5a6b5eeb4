import shutil

import numpy as np
import pytest

import fsnet_tf as fs
from fsnet_lite.support.progress import ignore_progress
from fsnet_tf.data.passes import checked
from fsnet_tf.data.survey import survey
from layout_sets import BOX_LAYOUTS, CLASS_LAYOUTS, contents, expected, warnings_of, write
from picture_sets import write_classes

DAMAGED = {"p0": 0, "p1": 100, "p4": 200}


def with_damage(files):
    stems = {name: name.rpartition("/")[2].removesuffix(".png") for name in files}
    return {name: content[: DAMAGED.get(stems[name])] for name, content in files.items()}


@pytest.mark.parametrize("layout", ["folders", "yolo of ultralytics", "voc", "coco of cvat"])
def test_all_damaged_pictures_are_named_at_once_and_can_be_skipped(tmp_path, layout):
    folder = write(tmp_path / "set", with_damage((CLASS_LAYOUTS | BOX_LAYOUTS)[layout]))
    path = shutil.make_archive(folder, "zip", folder)
    with pytest.raises(ValueError, match=r"^3 pictures are damaged.*--skip-damaged") as caught:
        checked(fs.data.open_source(path).split("train"), ignore_progress)
    assert all(f"{stem}.png" in str(caught.value) for stem in DAMAGED)
    assert str(caught.value).count("set.zip/") == 3

    source = fs.data.open_source(path, skip_damaged=True)
    sound = {
        split: {stem: label for stem, label in own.items() if stem not in DAMAGED}
        for split, own in expected(layout in BOX_LAYOUTS).items()
    }
    assert contents(source) == sound
    [warning] = warnings_of(source)
    assert "3 damaged pictures" in warning
    assert len(survey(path)["problems"]) == 1 + len(DAMAGED)


def test_skipping_moves_no_picture_between_training_and_validation(tmp_path):
    write_classes(tmp_path, 12)
    for name in ("0.png", "1.png"):
        (tmp_path / "青" / name).write_bytes(b"")
    skipping = fs.data.open_source(tmp_path, skip_damaged=True).for_training()
    for ours, whole in zip(skipping, fs.data.open_source(tmp_path).for_training(), strict=True):
        np.testing.assert_array_equal(ours.indices, np.setdiff1d(whole.indices, [24, 25]))
