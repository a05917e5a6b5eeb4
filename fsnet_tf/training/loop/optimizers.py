"""A recipe's optimizer and its schedule."""

from collections.abc import Sequence
from typing import Any

import keras
import tensorflow as tf

from fsnet_tf.models.mobile_blocks import PREFIX
from fsnet_tf.support.muon import Muon, is_kernel_or_summary
from fsnet_tf.training.recipes import Recipe

_MOMENTUM = 0.9
_KINDS = {"adamw": keras.optimizers.AdamW, "muon": Muon, "sgd": keras.optimizers.SGD}


class Schedule(keras.optimizers.schedules.LearningRateSchedule):
    """The recipe's rate at each of `steps` steps.

    Unlike `support.schedules.warm_up_cosine`, it has cycles and drops, and no step at the rate 0.
    """

    def __init__(self, recipe: Recipe, steps: int) -> None:
        self._recipe, self._period = recipe, -(-steps // recipe.cycles)

    def __call__(self, step: int | tf.Tensor) -> tf.Tensor:
        recipe, period = self._recipe, self._period
        step = tf.cast(step % period, tf.float32)
        rising = int(recipe.warmup * period)
        if recipe.drops:
            passed = sum(tf.cast(step >= round(at * period), tf.float32) for at in recipe.drops)
            rate = recipe.learning_rate * 0.1**passed
        else:
            cosine = keras.optimizers.schedules.CosineDecay(recipe.learning_rate, period - rising)
            rate = cosine(tf.maximum(step - rising, 0))
        return rate * tf.minimum((step + 1) / (rising + 1), 1)


def make_optimizer(
    recipe: Recipe, schedule: Schedule, weights: Sequence[keras.Variable]
) -> keras.Optimizer:
    """`weights` are those that it will move."""
    is_slow = [recipe.mobile_rate != 1 and f"/{PREFIX}" in f"/{x.path}" for x in weights]

    kind: Any = _KINDS[recipe.optimizer]

    class Slowed(kind):
        def update_step(self, gradient: Any, variable: Any, rate: tf.Tensor) -> None:
            share = recipe.mobile_rate if is_slow[self._get_variable_index(variable)] else 1
            super().update_step(gradient, variable, rate * share)

    options = {"weight_decay": recipe.weight_decay}
    if recipe.optimizer == "sgd":
        # Keras decays outside the momentum, which would have multiplied a penalty's gradient.
        options = {"momentum": _MOMENTUM, "weight_decay": recipe.weight_decay / (1 - _MOMENTUM)}
    optimizer = (Slowed if any(is_slow) else kind)(schedule, **options)
    pairs = zip(weights, is_slow, strict=True)
    optimizer.exclude_from_weight_decay(
        [x for x, slow in pairs if slow or not is_kernel_or_summary(x)]
    )
    optimizer.build(weights)
    return optimizer
