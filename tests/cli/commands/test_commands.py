import json
import shutil
import zipfile

import keras
import numpy as np
import pytest
from PIL import Image

import fsnet_tf as fs
from cli.benchmark.stand_ins import Stopwatch
from fsnet_launcher import main, make_parser
from fsnet_tf.cli.benchmark import forms, runner
from fsnet_tf.export import tflite
from reference import ROOT, noise, run_python, sequential

MODEL = ROOT / "tests/stored/v1.keras"


@pytest.fixture(autouse=True)
def _in_a_folder_with_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(MODEL, "model.keras")
    np.save("x.npy", noise(16, 8, 8, 16))


@pytest.fixture
def fsnet_json(capfd):
    def run(*arguments):
        assert main([*arguments, "--json"]) == 0
        return json.loads(capfd.readouterr().out)

    return run


def test_help_imports_nothing_heavy():
    output = run_python(
        "import atexit, sys, fsnet_launcher\n"
        "atexit.register(lambda: print({'numpy', 'keras', 'tensorflow'} & set(sys.modules)))\n"
        "fsnet_launcher.main(['--help'])"
    )
    assert "demo" in output
    assert output.endswith("set()\n")


def test_the_parser_offers_what_the_package_has():
    choices = [("export m --data d --form", tflite.FORMS), ("bench --suite", runner.SUITES)]
    for command, values in [*choices, ("export m --data d --io-dtype", tflite.IO_DTYPES)]:
        for value in values:
            assert value in vars(make_parser().parse_args([*command.split(), value])).values()


def test_info_names_the_kernel_in_use(fsnet_json, monkeypatch):
    assert fsnet_json("info")["kernel"] == fs.ops.instruction_sets()[0]
    monkeypatch.setenv("FSNET_ISA", "portable")
    assert fsnet_json("info")["kernel"] == "portable"


@pytest.mark.parametrize("name", ["model.keras", "MODEL.KERAS", "modèle (1).zip"])
def test_report_reads_a_model_under_any_name(fsnet_json, name):
    shutil.copy(MODEL, name)
    expected = keras.saving.load_model(MODEL).count_params()
    assert fsnet_json("report", name)["total"]["parameters"] == expected


def test_export_writes_beside_the_model(fsnet_json, tmp_path):
    result = fsnet_json("export", "model.keras", "--data", "x.npy", "--form", "expanded")
    assert result["bytes"] == (tmp_path / "model.tflite").stat().st_size
    assert fs.lite.LiteModel("model.tflite").metadata["form"] == "expanded"
    assert result["refinements"]
    assert not fsnet_json("export", "model.keras", "--data", "x.npy", "--no-refine")["refinements"]


@pytest.mark.parametrize(("black", "white"), [(0, 255), (0, 1), (-1, 1)])
def test_predict_scales_pictures_as_the_file_was_calibrated(fsnet_json, black, white):
    pixels = np.random.default_rng(0).integers(0, 256, (16, 8, 8, 3), np.uint8)
    x = pixels / 255 * (white - black) + black
    model = sequential(
        keras.layers.Rescaling(4 / white),
        fs.FSConv2D(16, 3),
        keras.layers.Flatten(),
        keras.layers.Dense(4),
        shape=(8, 8, 3),
    )
    model.save("colour.keras")
    fs.export_tflite(model, "colour.tflite", x)
    names = [f"{i}.png" for i in range(3)]
    for name, picture in zip(names, pixels, strict=False):
        Image.fromarray(picture).save(name)
    expected = keras.ops.softmax(model(x[:3])).numpy()
    for arguments in (["colour.tflite"], ["--range", str(black), str(white), "colour.keras"]):
        for result, row in zip(fsnet_json("predict", *arguments, *names), expected, strict=True):
            assert result["probability"] == pytest.approx(row.max(), abs=0.05)
            for entry in result["top"]:
                assert entry["probability"] == pytest.approx(row[entry["class"]], abs=0.05)


@pytest.mark.parametrize("model", [MODEL, MODEL.with_suffix(".tflite")], ids=["keras", "tflite"])
def test_bench_sets_a_models_forms_side_by_side(fsnet_json, model, monkeypatch):
    times = {"compact": 12.0, "compact, delegate": 1.5, "expanded": 6.0}
    monkeypatch.setattr(forms, "median_milliseconds", Stopwatch(times))
    (run,) = fsnet_json("bench", str(model), "--threads", "1", "--rounds", "1")
    rows = {row["form"]: row for row in run["rows"]}
    assert {form: rows[form]["ms"] for form in times} == times
    assert [rows[form]["speedup"] for form in times] == [0.5, 4, 1]
    compact, delegated, expanded = (rows[form] for form in times)
    assert compact["bytes"] == delegated["bytes"] < expanded["bytes"]
    if model.suffix == ".tflite":
        assert compact["bytes"] == model.stat().st_size
    # An interpreter holds at least its file, and far less than TensorFlow's hundreds of MB.
    assert all(row["bytes"] < row["memory_bytes"] < 50e6 for row in run["rows"])


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("report absent.keras", "no file 'absent.keras'"),
        ("report .", "is a folder"),
        ("report x.npy", "'x.npy' is not a Keras model"),
        ("report other.zip", "Can't load 'other.zip'"),
        ("report lambda.keras", "Can't load 'lambda.keras'"),
        ("export colour.keras --data model.keras", "'model.keras'"),
        ("export model.keras --data wrong.npy", "'wrong.npy' must have batches of shape"),
        ("export model.keras --data x.npy --out model.keras", "would overwrite"),
        ("export model.keras --data x.npy --out /proc/m.tflite", "Can't write '/proc/m.tflite'"),
        ("demo --out x.npy", "Can't write 'x.npy/"),
        ("bench --isa mmx", "isa='mmx'"),
        ("bench x.npy", "'x.npy' is not a Keras model"),
        ("predict model.keras x.npy", "does not take grey or colour pictures"),
        ("predict model.keras x.npy --range 1 1", "two different numbers"),
    ],
)
def test_bad_input_gets_one_line(command, message, capfd):
    np.save("wrong.npy", noise(4, 3, 3))
    with zipfile.ZipFile("other.zip", "w") as archive:
        archive.writestr("notes.txt", "no model")
    sequential(keras.layers.Lambda(lambda x: x)).save("lambda.keras")
    sequential(keras.layers.Flatten(), shape=(8, 8, 3)).save("colour.keras")
    capfd.readouterr()  # TensorFlow logs as it starts.
    assert main(command.split()) == 1
    output, errors = capfd.readouterr()
    assert not output
    assert errors.startswith("fsnet: error: ")
    assert message in errors
