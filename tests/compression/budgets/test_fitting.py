import re

import keras
import numpy as np
import pytest
from keras import layers

import fsnet_tf as fs
from commands import fsnet
from fsnet_launcher import main
from fsnet_tf.networks.structure import walk
from fsnet_tf.training import train
from picture_sets import write_classes

IMAGES = np.random.default_rng(0).uniform(0, 255, (4, 8, 8, 3))
TRAIN = "train --data data --epochs 1 --batch-size 4 --out run --no-export"


@pytest.fixture(autouse=True)
def _in_a_folder_with_data(tmp_path, monkeypatch):
    write_classes(tmp_path / "data", 4, ["a long name " * 20 + str(i) for i in range(3)])
    monkeypatch.chdir(tmp_path)


def plain(side=8):
    return keras.Sequential(
        [
            keras.Input((side, side, 3)),
            layers.Conv2D(32, 5, padding="same", name="stem"),
            layers.Conv2D(16, 1, name="small"),
            layers.Conv2D(48, 3, name="middle"),
            layers.Conv2D(64, 3, name="large"),
            layers.BatchNormalization(),
            layers.GlobalAveragePooling2D(),
            layers.Dense(3),
        ]
    )


def ratios_of(model):
    return {x.name: x.ratio for x in walk(model) if isinstance(x, fs.FSConv2D)}


def bytes_with_negative_gammas(model):
    for weight in model.weights:
        if weight.name in ("gamma", "beta", "bias"):
            weight.assign(np.random.default_rng(len(weight.path)).normal(size=weight.shape))
    return fs.export_tflite(model, "model.tflite", IMAGES).bytes


def test_compress_fills_a_budget_and_prints_the_ratios(capsys):
    small = fs.compress(plain(side=None), budget="27 kB", sample_data=iter([IMAGES]))
    assert ratios_of(small) == {"large": 3}
    assert 24_000 < bytes_with_negative_gammas(small) <= 27_000
    printed = capsys.readouterr().out
    assert "At ratio 3: large\n" in printed
    assert "Left alone (the budget has room for it): stem, small, middle\n" in printed


@pytest.mark.slow
def test_too_small_a_budget_names_the_smallest_that_can_be_met():
    with pytest.raises(ValueError, match="budget of 1,000 bytes is too small") as refusal:
        fs.compress(plain(), budget="1KB", filters="large|stem")
    smallest = re.search(r"by ratios is ([\d,]+) bytes", str(refusal.value))[1]
    chosen = fs.compression.plan(plain(), budget=smallest, filters="large|stem")
    assert [(choice.name, choice.ratio) for choice in chosen.replaced] == [("large", 72)]


def test_a_model_that_fits_stays_dense():
    with pytest.warns(fs.FSNetWarning, match="meets the budget as it is"):
        assert not ratios_of(fs.compress(plain(), budget="100MB"))


@pytest.mark.parametrize(
    ("side", "arguments", "words"),
    [
        (8, {"budget": "lots"}, "budget='lots'"),
        (8, {"budget": 20_000, "ratio": 2}, "ratio=2"),
        (8, {"budget": 20_000, "layout": "dfs"}, "layout='dfs'"),
        (None, {"budget": 20_000}, "needs `sample_data`"),
    ],
)
def test_compress_names_a_mistake(side, arguments, words):
    with pytest.raises(ValueError, match=words):
        fs.compress(plain(side), **arguments)


@pytest.mark.parametrize(
    "mistake", [{"budget": "lots"}, {"ratio": 0}, {"layout": "tiled"}, {"filters": "absent"}]
)
def test_a_mistake_is_found_before_any_sample_is_read(mistake):
    samples = iter([IMAGES])
    with pytest.raises(ValueError, match=next(iter(mistake))):
        fs.compress(plain(), sample_data=samples, **mistake)
    assert next(samples) is IMAGES


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*disagrees with Keras")
@pytest.mark.parametrize(
    ("flags", "least", "budget"),
    [
        ("--model plain.keras", 20_000, 27_000),
        ("--model resnet8 --width 0.75 --stem-stride 2", 36_000, 40_000),
    ],
)
def test_training_chooses_ratios_whose_file_fits(flags, least, budget):
    plain().save("plain.keras")
    fsnet(f"{TRAIN} {flags} --budget {budget / 1000} kB")
    assert least < bytes_with_negative_gammas(keras.saving.load_model("run/model.keras")) <= budget


@pytest.mark.slow
def test_training_chooses_the_width_and_keeps_its_seed(monkeypatch):
    def size_by_parameters(model, wanted):
        return model.count_params()

    monkeypatch.setattr("fsnet_tf.compression.budgets.widths.most_bytes", size_by_parameters)
    settings, lines = {"epochs": 1, "ratio": None, "seed": 3, "export": False}, []
    found = train("resnet8", "data", "a", budget=2000, on_message=lines.append, **settings).model
    width = float(re.search(r"has the width (.*)\.", lines[0])[1])
    wider = fs.models.resnet(8, input_shape=(8, 8, 3), classes=3, ratio=None, width=width + 1 / 64)
    assert found.count_params() <= 2000 < wider.count_params()
    told = train("resnet8", "data", "b", width=width, **settings).model
    np.testing.assert_allclose(found.get_weights()[0], told.get_weights()[0], atol=1e-5)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        pytest.param(
            "--model resnet8 --budget 1KB",
            "The smallest that can be met at this depth is",
            marks=pytest.mark.slow,
        ),
        ("--budget 1GB", "up to 25 MB"),
        ("--budget 20KB --width 1 --ratio 4", "the budget has to choose its ratios"),
        ("--budget 20KB --layout dfs", "layout='dfs'"),
        ("--budget 20KB --model plain.keras --ratio 2", "a ratio or a budget"),
        ("--model nin --stem-stride 2", "takes no stem_stride"),
    ],
)
def test_training_names_a_mistake_and_writes_nothing(flags, words, tmp_path, capsys):
    assert main(f"{TRAIN} {flags}".split()) == 1
    assert words in capsys.readouterr().err
    assert not (tmp_path / "run").exists()
