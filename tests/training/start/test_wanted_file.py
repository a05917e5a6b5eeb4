"""A run trains for a target and bits, and its budget counts that file."""

import keras
import pytest
from keras import layers

import fsnet_tf as fs
from commands import fsnet
from fsnet_launcher import main
from fsnet_tf.export.forms.forecast import forecast
from fsnet_tf.export.wanted import wanted_file
from fsnet_tf.networks.described import note_in_description
from fsnet_tf.networks.signature import input_specs
from picture_sets import write_classes
from reference import sequential

TRAIN = "train --data data --epochs 2 --batch-size 4 --out run"


@pytest.fixture(autouse=True)
def _in_a_folder_with_data(tmp_path, monkeypatch):
    write_classes(tmp_path / "data", 5, ["a", "b"])
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*disagrees with Keras")
def test_a_budget_counts_the_file_of_the_target_and_the_bits():
    convolutions = [layers.Conv2D(n, 3, padding="same", activation="relu") for n in (32, 64, 96)]
    ending = layers.GlobalAveragePooling2D(), layers.Dense(2)
    sequential(layers.Rescaling(1 / 255), *convolutions, *ending, shape=(8, 8, 3)).save("m.keras")
    run = fsnet(f"{TRAIN} --model m.keras --budget 36KB --target android --bits 4 --json")
    result = fsnet("export run/model.keras --data data --json")
    assert (result["target"], result["form"], result["bits"]) == ("android", "factored", 4)
    assert result["advice"] is None
    assert (run["file"]["bytes"], run["file"]["budget"]) == (result["bytes"], 36_000)
    assert run["file"]["delegate_milliseconds"] is None
    assert 27_000 < result["bytes"] <= 36_000
    # At 8 bits, that many weights alone would be over the budget.
    assert keras.saving.load_model("run/model.keras").count_params() > 36_000

    report = fsnet("report run/model.keras --json")
    assert report["factored"] == result["layers"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*disagrees with Keras")
def test_a_comparison_for_a_target_measures_its_files_on_the_stock_runtime(monkeypatch):
    monkeypatch.setattr(
        "fsnet_tf.compression.budgets.widths.most_bytes",
        lambda model, wanted: 2 * model.count_params(),
    )
    monkeypatch.setattr(fs.lite.delegate, "delegate_path", pytest.fail)
    monkeypatch.setattr(fs.lite.delegate, "is_built", lambda: False)
    flags = "--budget 60KB --depth 8 --networks fs --epochs 1 --target web --out c --json"
    (row,) = fsnet(f"compare --data data {flags}")
    file = fs.lite.LiteModel("c/fs-seed0/model.tflite")
    assert (row["form"], row["factored"], file.description.target) == ("factored", None, "web")
    assert row["bytes"] == file.path.stat().st_size


@pytest.mark.filterwarnings("ignore:.*disagrees with Keras")
def test_recorded_bits_give_way_to_a_target_alike_in_train_export_and_report(capsys):
    stack = layers.Conv2D(64, 1), fs.FSConv2D(64, 3, padding="same")
    ending = layers.GlobalAveragePooling2D(), layers.Dense(2)
    model = sequential(layers.Rescaling(1 / 255), *stack, *ending, shape=(8, 8, 3))
    note_in_description(model := fs.describe(model, ["a", "b"]), bits=4)
    model.save("m.keras")
    words = "trained for 4 bits, but the target 'ethos-u' runs only 8"
    assert main(f"{TRAIN} --model m.keras --target ethos-u --no-export".split()) == 0
    assert words in capsys.readouterr().err
    result = fsnet("export m.keras --data data --target ethos-u --json")
    assert (result["bits"], words in result["advice"]) == (8, True)
    report = fsnet("report run/model.keras --json")["factored"]
    assert report == result["layers"]
    for_a_cpu = forecast(model, input_specs(model), wanted_file(target="android"))
    assert [row["bytes"] for row in report] != [layer.bytes for _, layer in for_a_cpu]


def test_bits_that_the_target_lacks_are_refused_before_any_work(tmp_path, capsys):
    assert main(f"{TRAIN} --target ethos-u --bits 4".split()) == 1
    assert "use bits=8, or another target" in capsys.readouterr().err
    assert not (tmp_path / "run").exists()
