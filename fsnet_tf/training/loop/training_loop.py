"""A run's epochs: validation, the log and the curves."""

import math
import time
from collections.abc import Iterator
from typing import Any

import keras

from fsnet_lite.support.progress import Progress
from fsnet_tf.compression.four_bit_tuning import FourBitTuning
from fsnet_tf.data import Split
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.networks.predictor import Predictor
from fsnet_tf.networks.signature import input_specs
from fsnet_tf.training.loop.batches import Batches
from fsnet_tf.training.loop.checkpoint import Position
from fsnet_tf.training.loop.cluster import Cluster
from fsnet_tf.training.loop.curves import draw_curves
from fsnet_tf.training.loop.epochs import Loop, Row
from fsnet_tf.training.loop.optimizers import Schedule, make_optimizer
from fsnet_tf.training.loop.run_folder import RunFolder
from fsnet_tf.training.loop.steps import Steps
from fsnet_tf.training.recipes import Recipe
from fsnet_tf.training.tasks.base import Task

_SECONDS_BETWEEN_DRAWINGS = 60


class TrainingLoop(Loop):
    def __init__(
        self,
        task: Task,
        recipe: Recipe,
        batches: Batches,
        validation: Split,
        cluster: Cluster,
        folder: RunFolder,
        wanted: WantedFile,
        floating_epochs: int | None = None,
    ) -> None:
        """After `floating_epochs`, if that is given, the weights are held to 4 bits."""
        self._task, self._batches, self._validation = task, batches, validation
        self._recipe, self._traced_scale = recipe, 1.0
        epochs = recipe.epochs_for(batches.steps)
        self._epochs_a_validation = math.ceil(epochs / (recipe.validations or epochs))
        self._schedule = Schedule(recipe, epochs * batches.steps)
        self._network = cluster.mirror(task.model)
        self._floating_epochs, self._tuning = floating_epochs, None
        with cluster.scope():
            if floating_epochs is not None:
                self._tuning = FourBitTuning(self._network, input_specs(self._network), wanted)
            weights = self._network.trainable_weights
            optimizer = make_optimizer(recipe, self._schedule, weights)
            self._stepper = Steps(self._network, task, optimizer)
        self._drawn_at = -math.inf
        variables = [*self._network.variables, *optimizer.variables]
        variables += self._tuning.variables if self._tuning else []
        super().__init__(variables, epochs, batches.steps, cluster, folder)

    def model(self) -> keras.Model:
        """The task's own model, which is on one device, with the latest weights."""
        if self._network is not self._task.model:
            self._task.model.set_weights(self._network.get_weights())
        return self._task.model

    def _model_to_keep(self) -> keras.Model:
        return self.model()

    def _batches_from(self, position: Position) -> Iterator[Any]:
        if self._tuning and (position.epoch, position.step) == (self._floating_epochs, 0):
            self._tuning.begin()
        scale = self._scale_in(position.epoch)
        if scale != self._traced_scale:
            # Or Keras would trace once more for any size, which makes a slower graph.
            self._stepper.make_train_function(force=True)
            self._traced_scale = scale
        return self._batches.of_epoch(position.epoch, position.step, scale)

    def _scale_in(self, epoch: int) -> float:
        return self._recipe.scale_in(epoch, self._epochs) if self._task.takes_scales() else 1.0

    def _work_of_a_step(self, epoch: int) -> float:
        return self._scale_in(epoch) ** 2

    def _step(self, batch: Any) -> dict[str, float]:
        return self._stepper.take(batch)

    def _is_milestone(self, epoch: int) -> bool:
        return epoch in (1, self._epochs) or epoch % self._epochs_a_validation == 0

    def _row(self, epoch: int, progress: Progress) -> Row:
        if not self._is_milestone(epoch):
            return dict.fromkeys(self.position.history[0]) | self._row_with(epoch, {"classes": []})
        figures = self._task.evaluate(Predictor(self.model()), self._validation, progress)
        return self._row_with(epoch, figures)

    def _row_with(self, epoch: int, figures: dict[str, Any]) -> Row:
        sums, means, metric = self.position.sums, self._means(), self._task.class_metric
        return {
            "epoch": epoch,
            "loss": means.pop("loss"),
            **means,
            **{f"val_{name}": value for name, value in figures.items() if name != "classes"},
            "learning_rate": float(self._schedule(epoch * self._steps - 1)),
            "seconds": sums["seconds"],
            "input_wait": sums["waited"] / sums["seconds"],
            # After other words, a class's name can't be taken for a formula, a number or a date.
            **{f"val_{metric} of {c['name']}": c[metric] for c in figures["classes"]},
        }

    def _write_history(self) -> None:
        history, now = self.position.history, time.monotonic()
        self._folder.write_log(history)
        if len(history) == self._epochs or now - self._drawn_at > _SECONDS_BETWEEN_DRAWINGS:
            draw_curves(history, self._task.metric, self._folder.picture)
            self._drawn_at = now
