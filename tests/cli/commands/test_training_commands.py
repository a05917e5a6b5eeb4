import contextlib
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import fsnet_tf as fs
from commands import fsnet
from fsnet_launcher import main
from fsnet_tf.export import calibration_inputs
from picture_sets import COLOURS, colour_reader, coloured, write_classes


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    write_classes(folder / "data/train", 18)
    write_classes(folder / "data/test", 4, seed=1, size=(20, 30))
    write_classes(folder / "damaged", 3)
    for name in ("0.png", "2.png"):
        (folder / "damaged/青" / name).write_bytes(b"\x89PNG")
    (folder / "damaged/青/notes.txt").write_text("no picture")
    write_classes(folder / "single", 3, ["only"])
    Image.fromarray(coloured(COLOURS["青"], 0, (50, 40))).save(folder / "blue.jpg")
    colour_reader().save(folder / "plain.keras")
    return folder


@pytest.fixture(autouse=True)
def _in_the_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)


def test_a_folder_becomes_an_int8_file_that_needs_nothing_else(op_calls):
    run = fsnet("train --data data --model resnet8 --epochs 4 --batch-size 4 --out run --json")
    assert (run["model"], run["val_accuracy"]) == ("run/model.keras", 1)
    assert any(call[0].shape[0] == 4 for call in op_calls), "training did not use the op"
    trained = Path(run["file"]["path"]).read_bytes()
    assert run["next_command"] == "fsnet evaluate run/model.tflite --data data"
    assert not fsnet("export run/model.keras --data data --json")["float_operators"]
    assert Path("run/model.tflite").read_bytes() == trained
    for model in ("run/model.keras", "run/model.tflite"):
        figures = fsnet(f"evaluate {model} --data data --json")
        assert (figures["accuracy"], figures["pictures"]) == (1, 12)
        (result,) = fsnet(f"predict {model} blue.jpg --json")
        assert (result["class"], result["name"]) == (2, "青")
    assert "On 12 test pictures: accuracy 100.00%" in fsnet("evaluate run/model.tflite --data data")
    assert "| 青 (" in fsnet("predict run/model.tflite blue.jpg")


def test_calibration_takes_arrays_as_they_are_unless_it_knows_better():
    pixels = np.full((20, 8, 8, 3), 51, np.uint8)
    np.savez("labelled.npz", x_train=pixels, y_train=np.arange(20) % 3)
    plain = colour_reader()
    np.testing.assert_array_equal(calibration_inputs(plain, "labelled.npz"), pixels)
    for model, pixel_range in (
        (plain, (0, 1)),
        (fs.describe(plain, list("abc"), pixel_range=(0, 1)), None),
    ):
        inputs = calibration_inputs(model, "labelled.npz", pixel_range)
        np.testing.assert_allclose(inputs, pixels[:18] / 255, rtol=1e-6)


def test_data_counts_and_lists_every_problem():
    facts = fsnet("data data --json")
    assert facts["splits"]["test"] == {
        "pictures": 12,
        "smallest": [20, 30, 3],
        "largest": [20, 30, 3],
        "counts": dict.fromkeys(COLOURS, 4),
    }
    assert not facts["problems"]
    text = fsnet("data damaged")
    for words in ("青/0.png", "青/2.png", "notes.txt", "|        7 |"):
        assert words in text


@pytest.mark.filterwarnings("ignore::fsnet_tf.FSNetWarning")
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("data absent", "no file or folder 'absent'"),
        ("data blue.jpg", "'blue.jpg' is not a data set"),
        ("data single/only", "has no folders of pictures"),
        ("train --data damaged --model plain.keras --out new", "damaged/青/"),
        ("train --data single --out new", "only the class 'only'"),
        ("train --data single --out single/new", "would become a class"),
        ("train --data data --out blue.jpg", "'blue.jpg': it is a file"),
        ("train --data data --out new --model vgg16", "nor a classifier of that name"),
        ("train --data data --out new --model absent.keras", "no file 'absent.keras'"),
        ("train --data data --out new --model plain.keras --dense", "keeps its layers"),
        ("train --data data --out new --model plain.keras --size 9", "not of side 9"),
        ("train --data data --out new --recipe fast", "recipe='fast'"),
        ("train --data data --out new --ratio 0.5", "ratio=0.5"),
        ("train --data data --out new --distribute multi-worker", "needs a cluster in TF_CONFIG"),
        ("evaluate plain.keras --data damaged", "damaged/青/0.png"),
        ("evaluate plain.keras --data data --split other", "no split 'other'"),
        ("export plain.keras --data damaged", "damaged/青/"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(command, message, folder, capfd):
    # Not descriptor 2: in this process TensorFlow's threads log there, even after the error.
    with contextlib.redirect_stderr(io.StringIO()) as stderr:
        assert main(command.split()) == 1
    output, errors = capfd.readouterr().out, stderr.getvalue()
    assert not output
    assert errors.splitlines()[-1].startswith("fsnet: error: ")
    assert message in errors.splitlines()[-1]
    assert not list(folder.rglob("new"))


@pytest.mark.slow
def test_the_real_command_hides_what_the_input_pipeline_logs_of_a_damaged_picture():
    command = [sys.executable, "-m", "fsnet_launcher", "export", "plain.keras", "--data", "damaged"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout) == (1, "")
    ours = ("fsnet: ", "working, ", "trying the usual ", "listing ", "reading ")
    assert all(line.startswith(ours) for line in result.stderr.splitlines()), result.stderr
    assert "damaged/青/" in result.stderr.splitlines()[-1]
