from types import SimpleNamespace

import pytest

from fsnet_tf.compression.budgets import widths
from fsnet_tf.training.start.network_choice import Choice
from fsnet_tf.training.start.new_network import task_of_new


@pytest.mark.parametrize(
    ("options", "side", "fits", "expected"),
    [
        ({}, 128, lambda side, width: side * width <= 32, (64, 0.5)),
        ({}, 128, lambda side, width: width <= 0.25 and side <= 96, (96, 0.25)),
        ({}, 128, lambda side, width: False, (32, 1 / 16)),
        ({}, None, lambda side, width: width <= 0.25, (None, 0.25)),
        ({"budget": 4000}, 128, lambda side, width: True, (128, 2)),
        ({"budget": 4000}, 128, lambda side, width: side * width <= 144, (96, 1.5)),
        ({"budget": 90_000, "pretrained_blocks": 5}, 128, lambda side, width: True, (128, 2)),
    ],
)
def test_the_side_and_the_width_give_way_to_limits(monkeypatch, options, side, fits, expected):
    def make(name, options, side):
        return SimpleNamespace(model=(side, options["width"]))

    monkeypatch.setattr(widths, "most_bytes", lambda model, _: round(1000 * model[1] ** 2))
    limits = SimpleNamespace(given=lambda: True, excess_of=lambda model, _: not fits(*model))
    task = task_of_new(make, Choice("photonet", options, size=side), None, limits, 0, print, print)
    assert task.model == expected
