from types import SimpleNamespace

import numpy as np
import pytest

from fsnet_tf.compression.budgets import widths
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.training import Recipe
from fsnet_tf.training.start.networks import network_named
from fsnet_tf.training.start.plan import Plan, Shaping
from fsnet_tf.training.start.pretrained import STARTS
from fsnet_tf.training.start.sizing import Sizing


@pytest.fixture
def widest(monkeypatch):
    monkeypatch.setattr(widths, "most_bytes", lambda model, _: model.bytes)

    def build(plan):
        size = round(1000 * plan.shaping.width**2)
        return SimpleNamespace(plan=plan, bytes=size, weights=[np.empty(size)])

    def find(fits, budget=None, **fields):
        plan = Plan(
            name="photonet",
            source=network_named("photonet", False),
            shaping=Shaping(budget=budget),
            recipe=Recipe(),
            wanted=WantedFile(),
            limits=SimpleNamespace(given=lambda: True, excess_of=lambda x, _: not fits(x.plan)),
            **fields,
        )
        return Sizing("photonet", plan, build, print).widest()

    return find


@pytest.mark.parametrize(
    ("told", "side", "fits", "expected"),
    [
        ({}, 128, lambda side, width: side * width <= 32, (64, 0.5)),
        ({}, 128, lambda side, width: width <= 0.25 and side <= 96, (96, 0.25)),
        ({}, 128, lambda side, width: False, (32, 1 / 16)),
        ({}, None, lambda side, width: width <= 0.25, (None, 0.25)),
        ({"budget": 4000}, 128, lambda side, width: True, (128, 2)),
        ({"budget": 4000}, 128, lambda side, width: side * width <= 144, (96, 1.5)),
        ({"budget": 90_000, "start": STARTS["imagenet"]}, 128, lambda side, width: True, (128, 2)),
    ],
)
def test_the_side_and_the_width_give_way_to_limits(widest, told, side, fits, expected):
    plan = widest(lambda plan: fits(plan.side, plan.shaping.width), side=side, **told)
    assert (plan.side, plan.shaping.width) == expected


@pytest.mark.parametrize(
    ("most", "expected"), [(2, ({}, 2)), (1, ({"saving": 2}, 2)), (0.25, ({"saving": 4}, 1))]
)
def test_a_leaner_shape_comes_before_a_narrower_network(widest, most, expected):
    def fits(plan):
        return plan.shaping.width / plan.chosen.get("saving", 1) <= most

    plan = widest(fits, budget=4000, leaner=({"saving": 2}, {"saving": 4}))
    assert (plan.chosen, plan.shaping.width) == expected
