"""A run ends in a checked file and a report, and nothing there can lose the training."""

import json
import shlex
import shutil
from pathlib import Path

import keras
import pytest

import fsnet_tf as fs
from commands import fsnet
from fsnet_launcher import main
from fsnet_tf.training import train
from fsnet_tf.training.finishing import exporting, finisher
from fsnet_tf.training.finishing.folder import TrainingFolder
from fsnet_tf.training.finishing.next_command import next_command
from fsnet_tf.training.run_data import RunData
from picture_sets import colour_reader, write_classes
from reference import sequential

SETTINGS = {"epochs": 1, "batch_size": 8}


class Killed(BaseException):
    pass


class Saved:
    """Stands for a model, where only its file matters."""

    def __init__(self, content):
        self.save = lambda path: path.write_text(content)


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir() if file.name != "run.json"}


def end_a_run(path, content):
    folder = TrainingFolder(path)
    folder.begin({})
    for file in folder.keep_model(Saved(content), {}):
        file.write_text(content)
    folder.close({}, {})


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return write_classes(tmp_path_factory.mktemp("data") / "it's $HOME", 10)


@pytest.fixture(scope="module")
def run(data, tmp_path_factory):
    """It is killed as it exports, and then repeated in a folder that has a user's report."""
    out, steps = tmp_path_factory.mktemp("my run"), []
    (out / "report.html").write_text("mine")

    def kill(step, *counts):
        if step == "running Keras":
            raise Killed

    with pytest.raises(Killed):
        train(colour_reader(), data, out, progress=kill, **SETTINGS)
    assert (out / "model.keras").exists()
    result = train(
        colour_reader(), data, out, progress=lambda *step: steps.append(step), **SETTINGS
    )
    return result, [step[0] for step in steps]


def test_a_run_that_was_killed_as_it_exported_ends_without_training_again(run):
    result, steps = run
    assert result.resumed
    assert "checking the file" in steps
    assert not [step for step in steps if step.startswith("epoch")]
    files = ["curves.png", "log.csv", "model.keras", "model.tflite", "report-2.html", "report.html"]
    assert sorted(path.name for path in result.path.parent.iterdir()) == [*files, "run.json"]


def test_the_closing_figures_are_the_files_own(run, data):
    result, file = run[0], run[0].outcome.file
    assert file.figure == fs.training.evaluate(file, data, "validation")["accuracy"] == 1
    assert file.bytes == file.path.stat().st_size
    for words in (
        "100.0% on 3 validation pictures (95% interval: 43.9% to 100.0%)",
        "3 validation pictures are too few",
        f"{file.bytes:,} bytes",
    ):
        assert words in str(result)
        assert words.removeprefix("100.0%") in result.outcome.report.read_text("utf-8")
    recorded = json.loads((result.path.parent / "run.json").read_text())["result"]
    assert recorded == result.to_dict()


def test_a_users_own_report_stays_and_is_named(run):
    assert (run[0].path.parent / "report.html").read_text() == "mine"
    assert "report.html' is not this run's" in run[0].outcome.warnings[-1]


def test_the_next_command_runs_as_a_shell_splits_it(run):
    program, *arguments = shlex.split(run[0].outcome.next_command)
    assert (program, arguments[0], main(arguments)) == ("fsnet", "predict", 0)


def test_learned_locations_are_to_be_rounded_next(data):
    source = fs.data.open_source(data)
    given = RunData("-data", True, source, *source.for_training())
    model = sequential(fs.DFSConv2D(8, 3), shape=(8, 8, 3))
    assert next_command(model, Path("a b/model.keras"), None, given) == (
        "fsnet round 'a b/model.keras' --data ./-data --skip-damaged --out 'a b/rounded.keras'"
    )


def test_a_model_that_cannot_be_exported_is_kept_and_reported(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").symlink_to(data)
    Path("own_layers.py").write_text("")
    end_a_run(Path("run"), "old")
    noise = keras.layers.Dropout(0.1, name="always")
    inputs = keras.Input((8, 8, 3))
    keras.Model(inputs, colour_reader()(noise(inputs, training=True))).save("random.keras")
    flags = "--model random.keras --epochs 1 --overwrite --import own_layers.py --json"
    facts = fsnet(f"train --data data --out run {flags}")
    assert facts["file"] is None
    assert "'always'" in facts["export_error"]
    assert (
        facts["next_command"] == "fsnet export run/model.keras --data data --import=own_layers.py"
    )
    assert not Path("run/model.tflite").exists()
    assert "those of the Keras model" in Path("run/report.html").read_text("utf-8")
    assert TrainingFolder("run").is_finished()


def test_unforeseen_errors_are_told_and_the_run_finishes(data, tmp_path, monkeypatch):
    def fail(*arguments, **options):
        raise KeyError("odd")

    monkeypatch.setattr(exporting, "export_tflite", fail)
    monkeypatch.setattr(finisher, "findings_of", fail)
    lines = []
    result = train(colour_reader(), data, tmp_path, on_message=lines.append, **SETTINGS)
    assert "There is no TFLite file. KeyError: 'odd'" in str(result)
    assert lines[-1] == f"Warning: Can't write '{tmp_path}/report.html'. KeyError: 'odd'"
    assert TrainingFolder(tmp_path).is_finished()


def test_a_new_model_takes_the_old_ones_file_and_report_away_and_no_sooner(tmp_path):
    end_a_run(tmp_path, "old")
    folder = TrainingFolder(tmp_path)
    folder.begin({})
    assert contents(tmp_path) == dict.fromkeys(
        ("model.keras", "model.tflite", "report.html"), "old"
    )
    folder.keep_model(Saved("new"), {})
    assert contents(tmp_path) == {"model.keras": "new"}
    (tmp_path / "model.tflite").write_text("exported after a kill")
    TrainingFolder(tmp_path).keep_model(Saved("new"), {})
    assert "model.tflite" in contents(tmp_path)


def test_a_users_own_file_outlasts_every_run(tmp_path):
    (tmp_path / "model.tflite").write_text("mine")
    for content in ("first", "second"):
        end_a_run(tmp_path, content)
        ours = dict.fromkeys(("model.keras", "model-2.tflite", "report.html"), content)
        assert contents(tmp_path) == {"model.tflite": "mine", **ours}


def test_the_export_of_an_earlier_versions_run_is_replaced_with_its_model(run, tmp_path):
    shutil.copy(run[0].path, tmp_path)
    (tmp_path / "run.json").write_text('{"settings": {}, "result": {}}')
    (tmp_path / "model.tflite").write_text("old")
    end_a_run(tmp_path, "new")
    assert set(contents(tmp_path).values()) == {"new"}


def test_a_run_warns_of_a_class_that_its_accuracy_hides(tmp_path):
    write_classes(tmp_path / "data", 80, ("=red", "vert é"))
    write_classes(tmp_path / "data", 5, ("青",))
    lines = []
    run = train(
        colour_reader(), tmp_path / "data", tmp_path / "run", on_message=lines.append, **SETTINGS
    )
    assert any(line.startswith("Warning: The accuracy says little about '青',") for line in lines)
    assert "says little about" in run.outcome.report.read_text()
