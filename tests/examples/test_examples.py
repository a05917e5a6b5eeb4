"""Each example runs in a tiny form, and what it prints is true of the files that it wrote."""

import json
import re
import runpy
import sys
from pathlib import Path

import keras
import numpy as np
import pytest
from PIL import Image

import fsnet_tf as fs
from box_sets import write_voc
from fsnet_tf.networks.structure import walk
from picture_sets import COLOURS, write_classes
from reference import ROOT, noise


@pytest.fixture
def run_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command):
        monkeypatch.setattr(sys, "argv", command.split())
        runpy.run_path(str(ROOT / "examples" / sys.argv[0]))
        return capsys.readouterr().out

    return run


def write_data(count):
    write_classes(Path("data/train"), count)
    write_classes(Path("data/test"), 4, seed=1)


def accuracy_by_count(predict):
    files = sorted(Path("data/test").glob("*/*.png"))
    scores = predict(np.stack([Image.open(file) for file in files]).astype(np.float32))
    labels = [list(COLOURS).index(file.parent.name) for file in files]
    return np.mean(np.argmax(scores, 1) == labels)


@pytest.mark.slow
def test_the_quickstart_learns(run_example):
    printed = run_example("quickstart.py")
    data = fs.data.fashion_mnist_sample()
    logits = fs.lite.LiteModel("quickstart.tflite").predict(data.x_test)
    accuracy = np.mean(logits.argmax(1) == data.y_test)
    assert accuracy > 0.7
    assert printed.endswith(f"accuracy: {accuracy:.1%}\n")


@pytest.mark.slow
def test_a_folder_becomes_a_file_that_knows_its_classes(run_example):
    write_data(72)
    printed = run_example("train_on_a_folder.py data 4")
    assert accuracy_by_count(fs.lite.LiteModel("folder-run/model.tflite").predict) == 1
    assert "model.tflite: test accuracy 100.0%" in printed
    assert f"Classes: {list(COLOURS)}" in printed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flags", "recipe", "layers", "measured"),
    [
        ("cifar", "", (0.1, 4, "flip-shift"), (fs.FSConv2D, 4), "test accuracy"),
        ("imagenet", "--size 8", (0.1, 1, "flip-crop"), (fs.FSConv2D, 2), "validation accuracy"),
        ("darts", "", (0.01, 1, "flip-shift"), (fs.DFSConv2D, 4), "test accuracy"),
        ("voc", "--size 64 --model ssd-small", (0.001, 1, "ssd"), (fs.FSConv2D, 16), "test map"),
    ],
    ids=["cifar", "imagenet", "darts", "voc"],
)
def test_a_run_of_the_paper_has_its_recipe_and_layers(
    run_example, name, flags, recipe, layers, measured
):
    if name == "voc":
        write_voc(Path("data"), train=18, test=2)
    else:
        write_data(4)
    printed = run_example(f"paper_runs.py {name} --model resnet8 --data data --epochs 1 {flags}")
    settings = json.loads(Path(f"paper-{name}/run.json").read_text())["settings"]
    assert settings["optimizer"] == "sgd"
    assert tuple(map(settings.get, ("learning_rate", "cycles", "augmentation"))) == recipe
    model = keras.saving.load_model(f"paper-{name}/model.keras")
    assert {(type(x), x.ratio) for x in walk(model) if hasattr(x, "filter_summary")} == {layers}
    figures = dict(re.findall(rf"^(.*): {measured} (.*%)$", printed, re.MULTILINE))
    assert list(figures) == ["float", "8-bit weights"]
    if measured == "test accuracy":
        counted = (accuracy_by_count(network) for network in (model, fs.quantize(model)))
        assert list(figures.values()) == [f"{accuracy:.2%}" for accuracy in counted]


@pytest.mark.slow
def test_a_row_of_a_cifar_table_is_trained_once_and_measured_on_its_file(run_example):
    write_data(8)
    command = "cifar10.py paper --rows aligned-layout --data data --epochs 2"
    first, again = run_example(command), run_example(command)
    assert "Epoch 2/2" in first
    assert again == first.splitlines(keepends=True)[-1]
    file = Path("cifar10-runs/aligned-layout/model.tflite")
    assert f"{file.stat().st_size:,} bytes" in again
    assert f"file {accuracy_by_count(fs.lite.LiteModel(file).predict):.2%}" in again


@pytest.mark.slow
def test_a_detector_is_trained_by_fit_and_draws_what_it_finds(run_example):
    write_voc(Path("voc"), train=18, test=2)
    printed = run_example("train_a_detector.py voc 3 64")
    first, _, last = map(float, re.findall(r" loss: ([\d.]+)", printed))
    assert last < first
    detector = fs.Detector("detector.tflite")
    assert detector.class_names == ("disc", "square")
    picture = next(iter(fs.data.load("voc", "test").dataset))["image"].numpy()
    found = len(detector.detect(picture))
    assert f"Drew {found} objects" in printed
    drawn = np.asarray(Image.open("detections.png"))
    assert drawn.shape == picture.shape
    assert (drawn != picture).any() == bool(found)


# Calibrated on 8 pictures, its int8 error is near the warning's limit, as the stock converter's is.
@pytest.mark.filterwarnings("ignore:.*disagrees with Keras:fsnet_tf.FSNetWarning")
@pytest.mark.slow
def test_a_pretrained_network_is_compressed_into_a_file(run_example):
    printed = run_example("compress_pretrained.py --images 8 --epochs 1 --layers stage1")
    assert "FS layers replace 4 of 21 layers" in printed
    assert "int8 file:" in printed
    assert fs.lite.LiteModel("resnet18.tflite").predict(noise(1, 28, 28, 3)).size == 10
