import csv
import shutil
from types import SimpleNamespace

import keras
import numpy as np
import pytest
import tensorflow as tf
from PIL import Image

import fsnet_tf as fs
from box_sets import write_voc
from fsnet_tf.models.genotype import OPERATIONS
from fsnet_tf.models.parts import Parts
from fsnet_tf.models.search import Mix, SearchSpace, mixed_edge
from fsnet_tf.training import Recipe, search
from fsnet_tf.training.loop import epochs
from fsnet_tf.training.searching.alternation import Alternation
from picture_sets import write_classes

TINY = {
    **{"cells": 3, "channels": 2, "nodes": 1, "operations": ("max_pool_3x3", "skip_connect")},
    **{"epochs": 2, "batch_size": 4},
}
TOY_TASKS = {
    "max_pool_3x3": lambda x: tf.nn.max_pool2d(x, 3, 1, "SAME"),
    # No other operation but two 5x5 convolutions in a row can read a pixel four away.
    "dil_conv_5x5": lambda x: tf.pad(tf.nn.relu(x), [[0, 0], [4, 0], [4, 0], [0, 0]])[:, :-4, :-4],
}


def one_edge(operations):
    mix, inputs = Mix(operations), keras.Input((12, 12, 4))
    model = keras.Model(inputs, mixed_edge(Parts(2, "dfs", affine=False), mix, inputs, 1, "edge"))
    loss = keras.losses.MeanSquaredError()
    task = SimpleNamespace(model=model, loss=loss, measures=lambda *_: {})
    return mix, model, Alternation(task, [mix.logits], Recipe(learning_rate=0.03), 0.03, 100)


def toy_batch(target):
    x = tf.random.normal((8, 12, 12, 4))
    y = target(x)
    return x, (y - tf.reduce_mean(y)) / tf.math.reduce_std(y)


@pytest.mark.thorough
@pytest.mark.slow
@pytest.mark.parametrize("solver", TOY_TASKS)
def test_the_search_prefers_the_operation_that_solves_a_toy_task(solver):
    mix, _, alternation = one_edge([name for name in OPERATIONS if name != "sep_conv_5x5"])
    for _ in range(100):
        alternation.take(toy_batch(TOY_TASKS[solver]), toy_batch(TOY_TASKS[solver]))
    operation, share = mix.best()
    assert operation == solver
    assert share > 0.5


def test_each_half_moves_only_its_own_variables():
    mix, model, alternation = one_edge(["skip_connect", "dil_conv_3x3"])
    x, y = toy_batch(tf.identity)
    alternation.take((x, y), (x, y * np.nan))
    spoiled = [w for w in model.trainable_weights if not np.isfinite(w.numpy()).all()]
    assert list(map(id, spoiled)) == [id(mix.logits)]


def test_a_node_keeps_its_two_strongest_edges_and_never_none():
    space = SearchSpace(2, ("none", "max_pool_3x3", "skip_connect"))
    for mix, logits in zip(
        space.mixes["reduce"][1], ([0, 0, 2], [9, 5, 0], [2, 1, 0]), strict=True
    ):
        mix.logits.assign(logits)
    assert space.genotype().reduce.edges[2:] == (("skip_connect", 0), ("max_pool_3x3", 2))


@pytest.mark.thorough
@pytest.mark.slow
def test_a_stopped_search_resumes_to_the_same_result(tmp_path, monkeypatch):
    data = write_classes(tmp_path / "data", 10)

    def keep_what_a_kill_would_leave(title, step=None, total=None):
        if (title, step) == ("epoch 2/2", 2):
            shutil.copytree(tmp_path / "whole", tmp_path / "cut")

    monkeypatch.setattr(epochs, "SECONDS_BETWEEN_CHECKPOINTS", 0)
    whole = search(data, tmp_path / "whole", progress=keep_what_a_kill_would_leave, **TINY)
    assert fs.models.read_genotype(whole.path) == whole.genotype
    assert Image.open(whole.picture).getextrema()[0][0] < 100
    with (tmp_path / "whole/search.csv").open() as log:
        assert [row["epoch"] for row in csv.DictReader(log)] == ["1", "2"]
    with pytest.raises(FileExistsError, match="finished"):
        search(data, tmp_path / "whole", **TINY)

    with pytest.raises(ValueError, match="nodes is 2, not 1"):
        search(data, tmp_path / "cut", **TINY | {"nodes": 2})
    lines = []
    resumed = search(data, tmp_path / "cut", on_message=lines.append, **TINY)
    assert "after 1 of 2 epochs and 1 steps" in lines[1]
    assert resumed.genotype == whole.genotype
    assert resumed.history[1]["val_loss"] == pytest.approx(whole.history[1]["val_loss"], 1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"operations": ["none", "skip_connect"]}, "two operations"),
        ({"operations": ["conv"]}, "operations='conv'"),
        ({"architecture_rate": 0}, "architecture_rate=0"),
        ({"pictures": 1}, "too few"),
        ({"cells": 2}, "cells=2"),
    ],
)
def test_bad_arguments_leave_no_folder(options, words, tmp_path):
    with pytest.raises(ValueError, match=words):
        search(write_classes(tmp_path / "data", 6), tmp_path / "out", **TINY | options)
    assert not (tmp_path / "out").exists()


def test_data_with_boxes_is_refused(tmp_path):
    write_voc(tmp_path / "voc", train=4, val=2)
    with pytest.raises(ValueError, match="has boxes"):
        search(tmp_path / "voc", tmp_path / "out")
