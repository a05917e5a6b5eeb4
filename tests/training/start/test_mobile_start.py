from pathlib import Path

import keras
import numpy as np
import pytest

import fsnet_tf as fs
from box_sets import write_voc
from commands import fsnet
from fsnet_tf.compression.budgets.file_size import most_bytes
from fsnet_tf.export.wanted import wanted_file
from fsnet_tf.models import mobile_blocks
from fsnet_tf.training import RECIPES
from fsnet_tf.training.loop.optimizers import Schedule, make_optimizer
from fsnet_tf.training.start.building import plain_task
from fsnet_tf.training.start.plan import Shaping
from fsnet_tf.training.start.planning import Request, plan_new
from fsnet_tf.training.start.records import Earlier
from picture_sets import write_classes
from untrained_mobilenet import untrained


@pytest.fixture(autouse=True)
def _in_a_folder_with_data(tmp_path, monkeypatch):
    monkeypatch.setattr(mobile_blocks, "download", untrained)
    monkeypatch.chdir(tmp_path)
    write_classes(tmp_path / "data/train", 12)
    write_classes(tmp_path / "data/test", 4, seed=1)


def planned(split, budget, bits=8, name="auto", start="mobilenet"):
    lines, wanted = [], wanted_file(target="android", bits=bits)
    request = Request(shaping=Shaping(budget=budget), start=start, wanted=wanted)
    return plan_new(name, request, split, Earlier(), lines.append), lines


def test_the_budget_chooses_the_alpha_the_cut_and_the_side():
    split = fs.data.load("data", "train")
    small, packed, large = (planned(split, *x)[0] for x in ([150_000], [150_000, 4], [500_000]))
    assert (small.chosen["mobile_alpha"], small.side) == (0.35, 192)
    assert small.recipe == RECIPES["mobile"]
    assert packed.chosen["mobile_blocks"] > small.chosen["mobile_blocks"]
    assert (large.chosen["mobile_alpha"], large.side) == (1, 160)
    assert [shape["mobile_alpha"] for shape in large.leaner] == [0.35]
    assert planned(split, 150_000, name="mobilenet", start=None)[0].chosen == small.chosen


@pytest.mark.slow
@pytest.mark.parametrize("has_boxes", [False, True])
def test_too_small_a_budget_is_told_the_least_that_helps_and_that_one_holds(has_boxes):
    source = write_voc(Path("voc"), trainval=2) if has_boxes else "data"
    split = fs.data.load(source, "trainval" if has_boxes else "train")
    plan, [line] = planned(split, 30_000)
    assert (plan.start, plan.name) == (None, "ssd-small" if has_boxes else "photonet1")
    least = int(line.split()[-1].strip(".").replace(",", ""))
    plan, _ = planned(split, least)
    model = plain_task(plan.shaped(width=0.25), split).model
    assert 0.7 * least < most_bytes(model, plan.wanted) <= least


@pytest.mark.parametrize("optimizer", ["muon", "adamw", "sgd"])
def test_the_trained_blocks_move_at_their_share_of_the_rate(optimizer):
    recipe = RECIPES["mobile"].changed(optimizer=optimizer, weight_decay=0)
    layers = [keras.layers.Conv2D(8, 1, use_bias=False, name=x) for x in ("mobile_a", "top")]
    weights = keras.Sequential([keras.Input((1, 1, 8)), *layers]).trainable_weights
    before, slope = [x.numpy() for x in weights], np.eye(8, dtype="f")[None, None]
    make_optimizer(recipe, Schedule(recipe, 1), weights).apply([slope, slope], weights)
    slow, fast = (np.abs(x.numpy() - old).max() for x, old in zip(weights, before, strict=True))
    assert slow == pytest.approx(0.1 * fast, rel=0.01)
    assert fast > 1e-3


@pytest.mark.slow
def test_a_comparison_adds_the_whole_mobilenet_through_the_stock_converter():
    ours, peer = fsnet(
        "compare --data data --start mobilenet --budget 70KB --target android --size 32 "
        "--epochs 1 --networks fs mobilenet --json"
    )
    assert 55_000 < ours["bytes"] <= 70_000
    assert (peer["name"], peer["width"]) == ("mobilenet", 0.35)
    assert peer["bytes"] > 400_000
    assert b"fsnet_tf" not in Path("comparison/mobilenet-seed0/model.tflite").read_bytes()
    assert fs.load_model("comparison/fs-seed0/model.keras").name == "fs_mobilenet"
