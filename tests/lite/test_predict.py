import io
import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import fsnet_launcher
import fsnet_lite
from fonts import only_fonts_in
from fsnet_lite.__main__ import main
from layout_sets import png, write
from reference import ROOT

STORED = ROOT / "tests/stored"
PICTURES = ["pets/b.png", "pets/no ending", "pets/cats/a.PNG", "pets/dogs/a.PNG"]


@pytest.fixture(autouse=True)
def _in_a_folder_with_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(STORED / "v1-described.tflite", "classifier.tflite")
    shutil.copy(STORED / "v1-detector.tflite", "detector.tflite")
    litter = ["pets/._b.png", "pets/__MACOSX/b.png", "pets/.hidden/b.png"]
    write(tmp_path, {name: png(i) for i, name in enumerate(PICTURES + litter)})
    write(tmp_path, {"pets/notes.txt": "no picture"})


@pytest.fixture(params=[main, fsnet_launcher.main], ids=["fsnet-lite", "fsnet"])
def predict(request, capfd):
    def run(command):
        status = request.param(["predict", *command.split()])
        output, errors = capfd.readouterr()
        errors = [line for line in errors.splitlines() if ": error: " in line]
        return status, json.loads(output) if "--json" in command else output, errors

    return run


def test_a_folder_stands_for_all_pictures_below_it(predict):
    Path("pets/cats/circle").symlink_to("..")
    os.mkfifo("pets/pipe.png")
    status, results, _ = predict("classifier.tflite pets pets/b.png --json")
    assert status == 0
    assert [result["picture"] for result in results] == [*PICTURES, "pets/b.png"]
    classifier = fsnet_lite.Classifier("classifier.tflite")
    for result in results:
        pixels = np.asarray(Image.open(result["picture"]))
        assert result["probability"] == classifier.probabilities(pixels).max()


@pytest.mark.parametrize("model", ["classifier.tflite", "detector.tflite"])
def test_it_goes_on_past_what_it_cannot_read_and_then_fails(predict, model):
    Path("pets/a.png").write_bytes(png(0)[:100])
    Path("empty").mkdir()
    bad = ["absent.jpg", "empty", "pets/a.png"]
    status, results, errors = predict(f"{model} absent.jpg empty pets --json")
    assert status == 1
    assert [result["picture"] for result in results] == bad + PICTURES
    assert ["error" in result for result in results] == [True] * 3 + [False] * 4
    assert all(f"'{name}'" in error for name, error in zip(bad, errors, strict=True))

    status, table, _ = predict(f"{model} pets")
    assert status == 1
    assert all(name in table for name in PICTURES)
    assert predict(f"{model} empty pets/a.png")[:2] == (1, "")


def test_a_looping_link_a_pipe_and_an_endless_side_are_errors_of_their_own(predict):
    Path("pets/loop.png").symlink_to("loop.png")
    os.mkfifo("pipe.png")
    Image.new("1", (20_000_000, 1)).save("pets/wide.png")
    status, results, errors = predict("classifier.tflite pets pipe.png --json")
    assert status == 1
    assert [result["picture"] for result in results if "error" not in result] == PICTURES
    for error, cause in zip(errors, ("loop.png", "a side of more than", "a pipe"), strict=True):
        assert cause in error


def test_a_name_that_the_terminal_lacks_is_spelled_in_escapes(monkeypatch):
    shutil.copy("pets/b.png", "kůň.png")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(output := io.BytesIO(), "ascii"))
    assert main(["predict", "classifier.tflite", "kůň.png"]) == 0
    assert rb"k\u016f\u0148.png" in output.getvalue()


def test_drawings_lie_as_their_pictures_do_and_are_not_drawn_on_again(predict):
    for _ in range(2):
        assert predict("detector.tflite pets --out pets/drawn")[0] == 0
    drawn = sorted(str(path.relative_to("pets/drawn")) for path in Path("pets/drawn").rglob("*.*"))
    assert drawn == ["b.png", "cats/a.PNG", "dogs/a.PNG", "no ending.png"]
    status, _, [error] = predict("detector.tflite pets --out pets")
    assert status == 1
    assert "would overwrite" in error


def test_numbers_in_a_drawing_are_explained(predict):
    content = Path("detector.tflite").read_bytes()
    renamed = content.replace(b'["cat","dog"]', '["猫","犬"]'.encode())
    Path("detector.tflite").write_bytes(renamed)
    with only_fonts_in():
        _, text, _ = predict("detector.tflite pets --threshold 0")
    assert "class 0 is '猫'" in text or "class 1 is '犬'" in text


def test_a_delegate_may_be_named(monkeypatch):
    shutil.copy(fsnet_lite.runtime.delegate.delegate_path(), "copy.so")
    monkeypatch.setenv("FSNET_DELEGATE", "copy.so")
    model = fsnet_lite.LiteModel("classifier.tflite")
    assert model.uses_delegate
    assert str(Path("copy.so").resolve()) in Path("/proc/self/maps").read_text()
    monkeypatch.setenv("FSNET_DELEGATE", "absent.so")
    with pytest.raises(RuntimeError, match=r"FSNET_DELEGATE.*'absent\.so'"):
        fsnet_lite.LiteModel("classifier.tflite")
