import keras
import numpy as np
import pytest
import tensorflow as tf

from fsnet_tf.training import RECIPES, Recipe
from fsnet_tf.training.loop.optimizers import Schedule, make_optimizer
from picture_sets import small_classifier


@pytest.mark.parametrize(
    ("name", "rates"),
    [
        ("paper-cifar", ([0.1] * 150 + [0.01] * 75 + [0.001] * 75) * 4),
        ("paper-cifar-dense", [0.1] * 150 + [0.01] * 75 + [0.001] * 75),
        ("paper-imagenet", [0.1] * 30 + [0.01] * 30 + [0.001] * 30 + [0.0001] * 10),
    ],
)
def test_the_papers_schedules(name, rates):
    steps = 7 * RECIPES[name].epochs
    found = Schedule(RECIPES[name], steps)(tf.range(steps))
    np.testing.assert_allclose(found, np.repeat(rates, 7), rtol=1e-5)


def test_the_quick_schedule_rises_and_then_follows_a_cosine():
    rates = Schedule(Recipe(learning_rate=1), 100)(tf.range(100))
    expected = [*np.arange(1, 11) / 11, *(1 + np.cos(np.arange(90) / 90 * np.pi)) / 2]
    np.testing.assert_allclose(rates, expected, atol=1e-6)


@pytest.mark.parametrize(("optimizer", "kept"), [("adamw", 0.999), ("sgd", 0.99), ("muon", 0.999)])
def test_only_kernels_and_summaries_decay(optimizer, kept):
    recipe = Recipe(optimizer=optimizer, learning_rate=0.1, weight_decay=0.01, warmup=0)
    model = small_classifier()
    weights = model.trainable_weights
    for weight in weights:
        weight.assign(keras.ops.ones_like(weight))
    made = make_optimizer(recipe, Schedule(recipe, 9), weights)
    made.apply([w * 0 for w in weights], weights)
    expected = {"filter_summary": kept, "gamma": 1, "beta": 1, "kernel": kept, "bias": 1}
    assert {w.name: w.numpy().mean() for w in weights} == pytest.approx(expected)
