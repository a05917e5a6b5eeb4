import csv
import json
import shutil
from pathlib import Path

import keras
import numpy as np
import pytest
from PIL import Image

import fsnet_tf as fs
from fsnet_tf.training import train
from fsnet_tf.training.loop import epochs as loop
from fsnet_tf.training.loop.run_folder import RunFolder
from fsnet_tf.training.start.building import plain_task
from fsnet_tf.training.start.plan import Shaping
from fsnet_tf.training.start.planning import Request, plan_new
from fsnet_tf.training.start.records import Earlier
from fsnet_tf.training.tasks import classification
from picture_sets import COLOURS, small_classifier, write_classes

SETTINGS = {"epochs": 2, "batch_size": 8, "learning_rate": 0.03, "export": False}


class Killed(BaseException):
    pass


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return write_classes(tmp_path_factory.mktemp("pictures"), 10)


@pytest.fixture(scope="module")
def start():
    keras.utils.set_random_seed(0)
    model = small_classifier()
    return keras.Sequential([keras.Input((8, 8, 3)), keras.layers.Dropout(0.1, seed=1), model])


@pytest.fixture(scope="module")
def whole(start, data, tmp_path_factory):
    return train(start, data, tmp_path_factory.mktemp("run"), **SETTINGS)


def assert_same_run(result, expected):
    for a, b in zip(result.model.get_weights(), expected.model.get_weights(), strict=True):
        np.testing.assert_allclose(a, b, atol=1e-5)
    for key in ("loss", "val_loss", "learning_rate"):
        expected_column = [row[key] for row in expected.history]
        assert [row[key] for row in result.history] == pytest.approx(expected_column, abs=1e-5)


def test_a_run_leaves_its_model_log_and_curves(whole, start):
    folder = whole.path.parent
    files = ["curves.png", "log.csv", "model.keras", "run.json"]
    assert sorted(path.name for path in folder.iterdir()) == files
    assert Image.open(folder / "curves.png").format == "PNG"
    saved = keras.saving.load_model(whole.path)
    assert fs.description_of(saved).class_names == tuple(COLOURS)
    np.testing.assert_array_equal(saved.get_weights()[0], whole.model.get_weights()[0])
    assert not np.allclose(saved.get_weights()[0], start.get_weights()[0])
    assert whole.history[1]["loss"] < whole.history[0]["loss"]
    assert 0 < json.loads((folder / "run.json").read_text())["result"]["input_wait"] < 1


def test_class_names_stay_text_in_the_log(whole):
    with (whole.path.parent / "log.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header[-3:] == [f"val_accuracy of {name}" for name in COLOURS]
    assert [list(map(float, row)) for row in rows] == [list(r.values()) for r in whole.history]


def test_a_finished_run_is_kept_unless_asked(whole, start, data, tmp_path):
    out = shutil.copytree(whole.path.parent, tmp_path / "run")
    with pytest.raises(FileExistsError, match="holds a finished run"):
        train(start, data, out, **SETTINGS)

    def kill(line):
        if line.startswith("Epoch 1"):
            raise Killed

    with pytest.raises(Killed):
        train(start, data, out, overwrite=True, on_message=kill, **SETTINGS)
    assert (out / "model.keras").read_bytes() == whole.path.read_bytes()
    with pytest.raises(ValueError, match="other settings: seed is 1, not 0"):
        train(start, data, out, seed=1, **SETTINGS)
    lines = []
    assert_same_run(train(start, data, out, on_message=lines.append, **SETTINGS), whole)
    assert f"Resuming from '{out}/checkpoint.keras', after 1 of 2 epochs." in lines


@pytest.mark.slow
def test_a_run_killed_at_every_kind_of_write_ends_as_a_whole_one(
    whole, start, data, tmp_path, monkeypatch
):
    monkeypatch.setattr(loop, "SECONDS_BETWEEN_CHECKPOINTS", 0)
    # Each attempt dies as it is about to replace the next of these files for the last time listed.
    deaths = [("checkpoint.keras", 3), ("log.csv", 1), ("model.keras", 1), ("run.json", 1)]
    replace, written, lines = Path.replace, [], []

    def dying(draft, target):
        written.append(target.name)
        if deaths and (target.name, written.count(target.name)) == deaths[0]:
            raise Killed
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", dying)
    while deaths:
        with pytest.raises(Killed):
            train(start, data, tmp_path, on_message=lines.append, **SETTINGS)
        del deaths[0], written[:]
    result = train(start, data, tmp_path, on_message=lines.append, **SETTINGS)
    assert result.resumed
    assert [line.partition("after ")[2] for line in lines if "Resuming" in line] == [
        "0 of 2 epochs and 1 steps.",
        "1 of 2 epochs.",
        *["2 of 2 epochs."] * 2,
    ]
    assert_same_run(result, whole)
    assert len((tmp_path / "log.csv").read_text().splitlines()) == 3


def test_a_nan_loss_stops_the_run_and_keeps_the_last_good_checkpoint(whole, start, data, tmp_path):
    with pytest.raises(FloatingPointError, match=r"loss became NaN.*epoch 1.*checkpoint\.keras"):
        train(start, data, tmp_path, **SETTINGS | {"learning_rate": 1e30})
    assert not (tmp_path / "model.keras").exists()
    kept = keras.saving.load_model(tmp_path / "checkpoint.keras")
    np.testing.assert_array_equal(kept.get_weights()[0], start.get_weights()[0])


def test_pictures_too_many_to_cache_train_alike(whole, start, data, tmp_path, monkeypatch):
    monkeypatch.setattr(classification, "MOST_CACHED_BYTES", 0)
    assert_same_run(train(start, data, tmp_path, **SETTINGS), whole)


def test_a_run_that_replaced_its_own_start_resumes_after_a_kill_in_its_export(
    whole, data, tmp_path
):
    def kill(step, *counts):
        if "calibrate" in step:
            raise Killed

    out = shutil.copytree(whole.path.parent, tmp_path / "run")
    model, settings = out / "model.keras", SETTINGS | {"epochs": 1}
    with pytest.raises(Killed):
        train(model, data, out, overwrite=True, progress=kill, **settings | {"export": True})
    tuned = keras.saving.load_model(model).get_weights()[0]
    assert not np.allclose(tuned, whole.model.get_weights()[0])
    result = train(model, data, out, **settings)
    assert result.resumed
    np.testing.assert_array_equal(result.model.get_weights()[0], tuned)
    assert not list(out.glob("checkpoint*"))


def test_a_users_own_file_is_kept(start, data, tmp_path):
    (tmp_path / "log.csv").write_text("mine")
    with pytest.raises(FileExistsError, match=r"would replace '.*log\.csv'"):
        train(start, data, tmp_path)


def test_a_second_run_in_one_folder_is_refused(start, data, tmp_path):
    with RunFolder(tmp_path).locked(), pytest.raises(RuntimeError, match="Another run"):
        train(start, data, tmp_path)


def test_fine_tuning_keeps_a_models_order_of_classes_and_its_range(data, tmp_path):
    names = list(COLOURS)[::-1]
    model = fs.describe(small_classifier(activation="softmax"), names, pixel_range=(-255, 255))
    result = train(model, data, tmp_path, **SETTINGS | {"epochs": 4, "learning_rate": 0.1})
    assert fs.description_of(result.model) == fs.description_of(model)
    plain = np.array(list(COLOURS.values()))[:, None, None] * np.ones((8, 8, 1))
    assert result.model.predict_on_batch(plain * 2 - 255).argmax(1).tolist() == [2, 1, 0]


def test_a_name_and_the_pictures_choose_the_network(tmp_path):
    split = fs.data.load(write_classes(tmp_path, 1, size=(30, 200)))
    plan = plan_new("DenseNet-100", Request(shaping=Shaping(ratio=None)), split, Earlier(), print)
    model = plain_task(plan, split).model
    assert (model.name, model.input_shape) == ("densenet100", (None, 96, 96, 3))


def test_a_ratio_compresses_a_given_model(data, tmp_path):
    dense = fs.expand(small_classifier())
    result = train(dense, data, tmp_path, ratio=2, epochs=1, export=False)
    assert result.model.count_params() < dense.count_params()
