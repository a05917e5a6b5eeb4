"""Runs on data that has changed, or is damaged."""

import json
import shutil

import numpy as np
import pytest

import fsnet_tf as fs
from fsnet_tf.training import train
from picture_sets import small_classifier, write_classes

NAMES = ("=red", "青")


def fingerprint(source):
    return [split.digest() for split in fs.data.open_source(source).for_training()]


def move_one(data):
    (data / NAMES[0] / "0.png").rename(data / NAMES[1] / "moved.png")


def swap(first, second):
    aside = first.rename(first.with_name("aside"))
    second.rename(first)
    aside.rename(second)


def swap_two(data):
    swap(*(data / name / "0.png" for name in NAMES))


def swap_the_classes(data):
    swap(*(data / name for name in NAMES))


@pytest.mark.parametrize("change", [move_one, swap_two, swap_the_classes])
def test_a_picture_in_another_class_is_noticed_and_another_place_is_not(change, tmp_path):
    data = write_classes(tmp_path / "data", 5, NAMES)
    copy = shutil.copytree(data, tmp_path / "copy", copy_function=shutil.copy)
    assert fingerprint(copy) == fingerprint(data)
    change(copy)
    assert fingerprint(copy) != fingerprint(data)


def test_other_labels_in_an_array_are_noticed(tmp_path):
    pictures, labels = np.zeros((10, 8, 8, 3), np.uint8), np.arange(10) % 2
    np.savez(tmp_path / "a.npz", x=pictures, y=labels)
    np.savez(tmp_path / "b.npz", x=pictures, y=1 - labels)
    assert fingerprint(tmp_path / "a.npz") != fingerprint(tmp_path / "b.npz")


def test_a_run_does_not_resume_once_pictures_have_changed_class(tmp_path):
    def stop(title, *counts):
        if title.startswith("epoch"):
            raise KeyboardInterrupt

    data = write_classes(tmp_path / "data", 5, NAMES)
    model = fs.describe(small_classifier(2), NAMES)
    with pytest.raises(KeyboardInterrupt):
        train(model, data, tmp_path / "run", progress=stop)
    swap_two(data)
    with pytest.raises(ValueError, match=r"settings: the pictures or their labels .*--overwrite"):
        train(model, data, tmp_path / "run")


def test_damaged_pictures_are_left_out_only_when_asked(tmp_path):
    data, model = write_classes(tmp_path / "data", 10, NAMES), small_classifier(2)
    for name in NAMES:
        (data / name / "3.png").write_bytes(b"\x89PNG")
    with pytest.raises(ValueError, match=rf"(?s){NAMES[0]}/3\.png.*{NAMES[1]}/3\.png"):
        train(model, data, tmp_path / "run", epochs=1)
    with pytest.warns(fs.FSNetWarning, match=r"3\.png"):
        run = train(model, data, tmp_path / "run", epochs=1, skip_damaged=True, export=False)
    assert sum(json.loads((tmp_path / "run/run.json").read_text())["settings"]["pictures"]) == 18
    with pytest.warns(fs.FSNetWarning, match=r"3\.png"):
        assert fs.training.evaluate(run.model, data, "train", skip_damaged=True)["pictures"] == 18
