"""A search's step: one for the weights, then one for the architecture, each on its own batch."""

from collections.abc import Sequence
from typing import Any

import keras

from fsnet_tf.training.loop.optimizers import Schedule, make_optimizer
from fsnet_tf.training.loop.steps import Steps
from fsnet_tf.training.recipes import Recipe
from fsnet_tf.training.tasks.base import Task

# Adam's, as in DARTS.
_BETA_1, _WEIGHT_DECAY = 0.5, 1e-3


class Alternation:
    """DARTS to first order: the architecture's gradient takes the weights as they stand.

    Attributes:
        variables: all that a checkpoint must hold.
    """

    def __init__(
        self,
        task: Task,
        logits: Sequence[keras.Variable],
        recipe: Recipe,
        architecture_rate: float,
        steps: int,
    ) -> None:
        model, chosen = task.model, set(map(id, logits))
        weights = [weight for weight in model.trainable_weights if id(weight) not in chosen]
        for_weights = make_optimizer(recipe, Schedule(recipe, steps), weights)
        for_logits = keras.optimizers.Adam(architecture_rate, _BETA_1, weight_decay=_WEIGHT_DECAY)
        for_logits.build(logits)
        self._weight_steps = Steps(model, task, for_weights, weights)
        self._architecture_steps = Steps(model, task, for_logits, logits)
        self.variables = [*model.variables, *for_weights.variables, *for_logits.variables]

    def take(self, for_weights: Any, for_architecture: Any) -> dict[str, float]:
        """Returns the first batch's figures, and the second's as "val_" ones."""
        logs = self._weight_steps.take(for_weights)
        others = self._architecture_steps.take(for_architecture)
        return logs | {f"val_{name}": value for name, value in others.items()}
