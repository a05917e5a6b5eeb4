"""One small detector learns drawn shapes by the command line, and its files find them."""

import csv
import json
import re
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import keras
import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter
from PIL import Image

import fsnet_tf as fs
from box_sets import drawn_shapes, iou, write_voc
from fsnet_launcher import main
from fsnet_lite.detection.decoding import unpad
from picture_sets import write_classes
from reference import ROOT, RUNTIME_PYTHON, run
from tflite_files import operators

pytestmark = pytest.mark.slow

TRAIN = "--model ssd-small --size 64 --width 0.5 --epochs 15 --learning-rate 0.01"
PICTURE, OBJECTS = drawn_shapes((0, 2, 1))


def fsnet(*arguments):
    return main([str(argument) for argument in arguments])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shapes")
    data = write_voc(folder / "voc", train=256, val=8, test=40)
    recipe = fs.training.RECIPES["detect"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(fs.training.RECIPES, "detect", replace(recipe, validations=3))
        assert fsnet("train", "--data", data, "--out", folder, *TRAIN.split()) == 0
    assert "Precision against recall" in (folder / "report.html").read_text("utf-8")
    for name, options in (("model", ["--io-dtype", "uint8"]), ("raw", ["--raw"])):
        out = folder / f"{name}.tflite"
        assert fsnet("export", folder / "model.keras", "--data", data, "--out", out, *options) == 0
    PICTURE.save(folder / "picture.png")
    return folder


@pytest.fixture
def fsnet_json(folder, monkeypatch, capfd):
    monkeypatch.chdir(folder)

    def run_command(command):
        capfd.readouterr()
        assert fsnet(*command.split(), "--json") == 0
        return json.loads(capfd.readouterr().out)

    return run_command


def assert_finds_the_shapes(names, boxes):
    assert sorted(names) == sorted(shape[0] for shape in OBJECTS)
    for name, left, top, right, bottom in OBJECTS:
        truth = (top / 64, left / 80, bottom / 64, right / 80)
        assert max(iou(truth, b) for n, b in zip(names, boxes, strict=True) if n == name) > 0.6


def test_it_learns_the_shapes_and_its_files_keep_that(fsnet_json):
    names = ("model.keras", "model.tflite", "raw.tflite")
    floats, *files = (fsnet_json(f"evaluate {name} --data voc") for name in names)
    assert (floats["split"], floats["pictures"]) == ("test", 40)
    assert [row["name"] for row in floats["classes"]] == ["disc", "square"]
    assert min(floats["map"], floats["map_11_point"]) > 0.85
    assert 0.3 < floats["ap50_95"] < floats["ap50"]
    for figures in files:
        assert figures["map"] == pytest.approx(floats["map"], abs=0.02)


def test_only_some_epochs_validate(folder):
    with (folder / "log.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [int(row["epoch"]) for row in rows if row["val_ap of disc"]] == [1, 5, 10, 15]
    assert len(rows) == 15
    assert float(rows[0]["val_ap50_95"]) < float(rows[-1]["val_ap50_95"])


def test_the_stock_interpreter_takes_bytes_and_returns_androids_four_outputs(folder):
    interpreter = Interpreter(str(folder / "model.tflite"))
    interpreter.allocate_tensors()
    [details] = interpreter.get_input_details()
    assert details["quantization"] == (1, 0)
    interpreter.set_tensor(details["index"], np.asarray(PICTURE.resize((64, 64)))[None])
    interpreter.invoke()
    outputs = [interpreter.get_tensor(d["index"]) for d in interpreter.get_output_details()]
    assert [output.shape for output in outputs] == [(1, 200, 4), (1, 200), (1, 200), (1,)]
    boxes, classes, scores, _ = outputs
    labels = zipfile.ZipFile(folder / "model.tflite").read("labelmap.txt").decode().splitlines()
    sure = scores >= 0.5
    assert_finds_the_shapes([labels[int(i)] for i in classes[sure]], boxes[sure])

    file = schema.ModelT.InitFromPackedBuf((folder / "model.tflite").read_bytes(), 0)
    last = file.operatorCodes[file.subgraphs[0].operators[-1].opcodeIndex]
    assert last.customCode == b"TFLite_Detection_PostProcess"
    [standard] = (
        file.buffers[m.buffer].data for m in file.metadata if m.name == b"TFLITE_METADATA"
    )
    assert bytes(standard[4:8]) == b"M001"


def test_the_postprocess_finds_what_we_decode_from_the_raw_file(folder):
    inputs = np.asarray(PICTURE.resize((64, 64)), np.float32)[None]
    assert "CUSTOM" not in operators(folder / "raw.tflite")
    offsets, scores = fs.lite.LiteModel(folder / "raw.tflite").predict(inputs)
    assert (offsets.shape, scores.shape) == ((1, 352, 4), (1, 352, 3))
    [ours] = fs.Detector(folder / "raw.tflite").run(inputs)
    [theirs] = unpad(*fs.lite.LiteModel(folder / "model.tflite").predict(inputs))
    np.testing.assert_allclose(theirs.above(0.05).scores, ours.above(0.05).scores)
    assert_finds_the_shapes(
        [("disc", "square")[i] for i in ours.above(0.5).labels], ours.above(0.5).boxes
    )


@pytest.mark.parametrize(
    ("runtime", "python"),
    [("tflite_runtime+delegate", RUNTIME_PYTHON), ("tflite_micro", sys.executable)],
)
def test_other_runtimes_find_the_best_box_too(folder, tmp_path, runtime, python):
    (tmp_path / "compact.tflite").write_bytes((folder / "model.tflite").read_bytes())
    np.save(tmp_path / "x.npy", np.asarray(PICTURE.resize((64, 64)))[None])
    run(python, ROOT / "tests/export/run_elsewhere.py", runtime, tmp_path, fs.lite.delegate_path())
    best = np.load(tmp_path / f"compact.{runtime}.npy").reshape(-1, 4)[0] * [64, 80, 64, 80]
    assert max(iou(best[[1, 0, 3, 2]], shape[1:]) for shape in OBJECTS) > 0.6


def test_predict_draws_each_picture_under_a_name_of_its_own(fsnet_json):
    results = fsnet_json("predict model.tflite picture.png ./picture.png")
    assert [r["drawing"] for r in results] == ["detections/picture.png", "detections/picture-2.png"]
    objects = results[0]["objects"]
    assert_finds_the_shapes([o["name"] for o in objects], [o["bbox"] for o in objects])
    changed = (np.asarray(Image.open(results[0]["drawing"])) != np.asarray(PICTURE)).any(axis=2)
    _, left, bottom, right = np.round(np.multiply(objects[0]["bbox"], [63, 79] * 2)).astype(int)
    assert changed[bottom, left:right].all()

    [result] = fsnet_json("predict model.keras picture.png --threshold 1 --out none.png")
    assert result["objects"] == []
    np.testing.assert_array_equal(Image.open("none.png"), PICTURE)


def test_bench_takes_the_file(fsnet_json):
    [timing] = fsnet_json("bench model.tflite --threads 1 --rounds 1")
    sizes = {row["form"]: row["bytes"] for row in timing["rows"]}
    assert sizes["expanded"] > 2 * sizes["compact"]


def test_a_trained_detector_is_tuned_on_some_of_its_classes(folder, tmp_path):
    data = write_voc(tmp_path / "voc", trainval=20)
    for file in data.glob("Annotations/*"):
        file.write_text(re.sub("<object><name>disc.*", "", file.read_text()))
    options = {"split": "trainval", "steps": 2, "learning_rate": 1e-6, "export": False}
    with pytest.warns(fs.FSNetWarning, match="only the model has 'disc'"):
        result = fs.training.train(folder / "model.keras", data, tmp_path / "run", **options)
    assert len(result.history) == 2
    assert result.history[-1]["val_ap of disc"] is None
    assert fs.Detector(result.model).class_names == ("disc", "square")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("train --data voc --model resnet20 --out other", "Expected one of ssd-small, ssd300"),
        ("train --data voc --model ssd300 --width 0.02 --size 64 --out other", "not of side 64"),
        ("train --data classes --model ssd-small --out other", "needs data with boxes"),
        ("evaluate model.tflite --data classes --split train", "'classes' has no boxes"),
        ("evaluate plain.keras --data voc", "'plain.keras' is no detector"),
        ("export plain.keras --data classes --raw", "is for detectors"),
        ("export model.keras --data voc --out a.tflite --iou-threshold 2", "iou_threshold=2"),
        ("predict plain.keras picture.png --out drawn", "are for detectors"),
        ("predict model.tflite picture.png --out .", "would overwrite"),
        ("predict model.tflite picture.png --threshold 50", "threshold=50"),
    ],
)
def test_mistakes_are_named(folder, monkeypatch, capfd, command, message):
    monkeypatch.chdir(folder)
    if not Path("plain.keras").exists():
        write_classes(folder / "classes", 3)
        layers = [keras.Input((8, 8, 3)), keras.layers.GlobalAveragePooling2D()]
        keras.Sequential(layers).save("plain.keras")
    assert fsnet(*command.split()) == 1
    assert message in capfd.readouterr().err
