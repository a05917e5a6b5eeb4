"""One run, from its data to its result."""

import json
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from fsnet_lite.support.progress import Progress
from fsnet_tf.compression.budgets.limits import Limits
from fsnet_tf.data import Split, open_source
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.networks.described import note_in_description
from fsnet_tf.networks.predictor import Predictor
from fsnet_tf.training.finishing.finisher import Finisher
from fsnet_tf.training.finishing.folder import TrainingFolder
from fsnet_tf.training.finishing.next_command import RunData
from fsnet_tf.training.finishing.outcome import outcome_from
from fsnet_tf.training.loop.batches import Batches
from fsnet_tf.training.loop.cluster import Cluster
from fsnet_tf.training.loop.training_loop import TrainingLoop
from fsnet_tf.training.loop.work_folder import differences
from fsnet_tf.training.recipes import Recipe, recipe_named, settings_of
from fsnet_tf.training.result import TrainingResult
from fsnet_tf.training.start.given_model import task_of_given
from fsnet_tf.training.start.network_choice import Choice
from fsnet_tf.training.start.new_network import task_of_new
from fsnet_tf.training.tasks.base import Task
from fsnet_tf.training.tasks.classification import Classification
from fsnet_tf.training.tasks.detection import Detection

_MOST_EPOCH_LINES = 100


class Run:
    """Call `take_data`, `plan` and `execute`, in that order."""

    def __init__(
        self,
        cluster: Cluster,
        folder: TrainingFolder,
        progress: Progress,
        say: Callable[[str], None],
    ) -> None:
        self._cluster, self._folder, self._progress, self._say = cluster, folder, progress, say

    def take_data(self, data: str | os.PathLike[str], split: str, skip_damaged: bool) -> Split:
        source = open_source(data, skip_damaged=skip_damaged, progress=self._progress)
        self._folder.refuse_to_join(source)
        self._train, self._validation = source.for_training(split)
        self._data = RunData(os.fspath(data), skip_damaged, source, self._train, self._validation)
        self._is_held_out = not source.validates(split)
        source.warn_of_problems()
        return self._train

    def unfinished_settings(self) -> dict[str, Any]:
        """The chief's, since only it has the folder."""
        read = self._folder.unfinished_settings
        return dict(json.loads(self._cluster.on_chief(lambda: json.dumps(read()).encode())))

    def plan(
        self,
        given: Predictor | None,
        choice: Choice,
        recipe: str | Recipe | None,
        changes: Mapping[str, Any],
        seed: int,
        wanted: WantedFile,
        limits: Limits,
    ) -> None:
        kind = Detection if self._train.has_boxes else Classification
        recipe = recipe_named(recipe or choice.recipe or kind.default_recipe(given is None))
        recipe = recipe.changed(**changes)
        size = self._batch_size(recipe)
        epochs = recipe.epochs_for(len(self._train) // size)
        self._recipe = replace(recipe, batch_size=size, epochs=epochs, steps=None)
        self._settings: dict[str, Any] = {
            "model": choice.name,
            **choice.options,
            **limits.given(),
            **{key: value for key, value in wanted.record().items() if value},
            **settings_of(self._recipe),
            "seed": seed,
            "classes": self._train.class_names,
            "pictures": (len(self._train), len(self._validation)),
            "labels": (self._train.digest(), self._validation.digest()),
        }
        self._progress("building the network")
        self._floating_epochs, self._wanted = None, wanted
        if wanted.bits == 4:
            is_trained = (given and not choice.options) or "pretrained_blocks" in choice.options
            self._floating_epochs = 0 if is_trained else epochs // 2

        def make(
            start: str | Predictor, options: Mapping[str, Any], side: int | None = None
        ) -> Task:
            sized = replace(self._recipe, size=self._recipe.size or side)
            task = kind(start, options, sized, self._train)
            note_in_description(task.model, **wanted.record())
            return task

        if given:
            self._task = task_of_given(make, given, choice.options, self._train, self._progress)
        else:
            choice = replace(choice, size=None) if recipe.size else choice
            self._task = task_of_new(make, choice, wanted, limits, seed, self._progress, self._say)
        model = self._task.model
        if excess := limits.excess_of(model, wanted):
            raise ValueError(f"At its smallest for these settings, '{model.name}' {excess}")
        if not model.trainable_weights:
            raise ValueError(f"The model '{model.name}' has no trainable weights.")

    def _batch_size(self, recipe: Recipe) -> int:
        size, replicas = recipe.batch_for(len(self._train)), self._cluster.replicas
        if size < replicas or (size == recipe.batch_size and size % replicas):
            raise ValueError(f"A batch of {size} can't be shared evenly by {replicas} replicas.")
        return size - size % replicas

    def execute(self, overwrite: bool, export: bool) -> TrainingResult:
        cluster, folder, settings, task = self._cluster, self._folder, self._settings, self._task
        chiefs = json.loads(cluster.on_chief(lambda: json.dumps(settings).encode()))
        if changes := differences(chiefs, settings):
            raise ValueError(f"This worker's settings are not the chief's: {changes}.")
        state = b"" if overwrite else cluster.on_chief(lambda: folder.state_to_resume(settings))
        loop = self._make_loop()
        self._say(self._introduction())
        loop.start(settings, state, self._say)
        loop.run(self._progress, lambda row: self._tell_of(row, loop))
        model, history = loop.model(), loop.position.history
        finisher = Finisher(model, history, settings, self._data, folder, self._progress)
        facts = cluster.on_chief(
            lambda: json.dumps(finisher.run(export, self._say).to_dict()).encode()
        )
        outcome = outcome_from(json.loads(facts))
        result = TrainingResult(model, folder.model, task.metric, history, bool(state), outcome)
        cluster.on_chief(lambda: folder.close(settings, result.to_dict()))
        return result

    def _make_loop(self) -> TrainingLoop:
        task, cluster, settings = self._task, self._cluster, self._settings
        train, validation = task.ready(self._train, True, self._progress), self._validation
        if cluster.is_chief:
            validation = task.ready(validation, False, self._progress)
        batches = Batches(task, train, settings["batch_size"], settings["seed"], cluster)
        return TrainingLoop(
            task,
            self._recipe,
            batches,
            validation,
            cluster,
            self._folder,
            self._wanted,
            self._floating_epochs,
        )

    def _introduction(self) -> str:
        model, recipe, replicas = self._task.model, self._recipe, self._cluster.replicas
        floating = self._floating_epochs
        return (
            f"Training {model.name} ({model.count_params():,} parameters) on {len(self._train):,} "
            f"pictures at {'x'.join(map(str, model.inputs[0].shape[1:]))}, in batches of "
            f"{recipe.batch_size}{f' over {replicas} replicas' if replicas > 1 else ''}, with the "
            f"augmentation {recipe.augmentation}. Validating on {len(self._validation):,}"
            + (", held out of the training data." if self._is_held_out else ".")
            + ("" if floating is None else f" From epoch {floating + 1} the weights have 4 bits.")
        )

    def _tell_of(self, row: Mapping[str, Any], loop: TrainingLoop) -> None:
        metric, left = self._task.metric, loop.words_for_time_left()
        figure, epochs = row[f"val_{metric}"], self._recipe.epochs or 1
        # On few pictures, a recipe's steps make hundreds of epochs.
        if figure is not None or row["epoch"] % math.ceil(epochs / _MOST_EPOCH_LINES) == 0:
            self._say(
                f"Epoch {row['epoch']}/{epochs}: loss {row['loss']:.3f}, "
                + ("" if figure is None else f"validation {metric} {figure:.1%}, ")
                + f"{row['seconds']:.0f} s"
                + (left and f"; {left}")
            )
