"""One run, from its data to its result."""

import contextlib
import json
import math
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import keras

from fsnet_lite.support.progress import Progress
from fsnet_tf.networks.loading import load_model
from fsnet_tf.networks.predictor import Predictor
from fsnet_tf.training.finishing.finisher import Finisher
from fsnet_tf.training.finishing.folder import TrainingFolder
from fsnet_tf.training.finishing.outcome import outcome_from
from fsnet_tf.training.loop.batches import Batches
from fsnet_tf.training.loop.cluster import Cluster
from fsnet_tf.training.loop.training_loop import TrainingLoop
from fsnet_tf.training.loop.work_folder import differences
from fsnet_tf.training.recipes import Recipe
from fsnet_tf.training.result import TrainingResult
from fsnet_tf.training.run_data import RunData
from fsnet_tf.training.start.building import fitted_task, resumed_task
from fsnet_tf.training.start.plan import Plan
from fsnet_tf.training.start.records import Earlier, run_settings

_MOST_EPOCH_LINES = 100


class Run:
    """Holds its folder inside `claiming`, where it can `execute` a plan.

    Attributes:
        earlier: the unfinished run that the folder holds, unless that is to be overwritten.
    """

    def __init__(
        self,
        cluster: Cluster,
        folder: TrainingFolder,
        progress: Progress,
        say: Callable[[str], None],
    ) -> None:
        self._cluster, self._folder, self._progress, self._say = cluster, folder, progress, say

    @contextlib.contextmanager
    def claiming(self, overwrite: bool = False) -> Iterator[Self]:
        """Only the chief has the folder."""
        with contextlib.ExitStack() as stack:

            def claim() -> bytes:
                stack.enter_context(self._folder.locked())
                if not overwrite:
                    self._folder.refuse_to_overwrite()
                return json.dumps({} if overwrite else self._folder.unfinished_settings()).encode()

            self.earlier = Earlier(json.loads(self._cluster.on_chief(claim)))
            self._overwrites = overwrite
            yield self

    def execute(self, plan: Plan, data: RunData, seed: int, export: bool) -> TrainingResult:
        cluster, folder = self._cluster, self._folder
        self._plan = plan = replace(plan, recipe=self._with_length(plan.recipe, len(data.train)))
        self._data = data
        settings = run_settings(plan, seed, data.train, data.validation, self.earlier)
        state = self._state_to_resume(settings)
        self._progress("building the network")
        if state and (model := self._model_as_it_was_sized()):
            self._task = resumed_task(plan, data.train, model)
        else:
            self._task = fitted_task(plan, data.train, seed, self._progress, self._say)
        loop = self._make_loop(seed)
        self._say(self._introduction())
        loop.start(settings, state, self._say)
        loop.run(self._progress, lambda row: self._tell_of(row, loop))
        model, history = loop.model(), loop.position.history
        finisher = Finisher(model, history, plan, settings, data, folder, self._progress)
        facts = cluster.on_chief(
            lambda: json.dumps(finisher.run(export, self._say).to_dict()).encode()
        )
        outcome, metric = outcome_from(json.loads(facts)), self._task.metric
        result = TrainingResult(model, folder.model, metric, history, bool(state), outcome)
        cluster.on_chief(lambda: folder.close(settings, result.to_dict()))
        return result

    def _with_length(self, recipe: Recipe, pictures: int) -> Recipe:
        size, replicas = recipe.batch_for(pictures), self._cluster.replicas
        if size < replicas or (size == recipe.batch_size and size % replicas):
            raise ValueError(f"A batch of {size} can't be shared evenly by {replicas} replicas.")
        size -= size % replicas
        epochs = recipe.epochs_for(pictures // size)
        return replace(recipe, batch_size=size, epochs=epochs, steps=None)

    def _state_to_resume(self, settings: Mapping[str, Any]) -> bytes:
        chiefs = json.loads(self._cluster.on_chief(lambda: json.dumps(settings).encode()))
        if changes := differences(chiefs, settings):
            raise ValueError(f"This worker's settings are not the chief's: {changes}.")
        if self._overwrites:
            return b""
        return self._cluster.on_chief(lambda: self._folder.state_to_resume(settings))

    def _model_as_it_was_sized(self) -> keras.Model | None:
        """Returns the checkpoint's model, if exports chose its shape."""
        if not (self._plan.shaping.budget or self._plan.limits.given()):
            return None
        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(scratch, self._folder.checkpoint.name)
            copy.write_bytes(self._cluster.on_chief(self._folder.checkpoint.read_bytes))
            try:
                return load_model(copy)
            except ValueError:  # A program's own layers need not be registered with Keras.
                if isinstance(self._plan.source, Predictor):
                    return None
                raise

    @property
    def _floating_epochs(self) -> int | None:
        """Those before the weights are held to 4 bits, if they ever are."""
        if self._plan.wanted.bits != 4:
            return None
        return 0 if self._plan.begins_trained else (self._plan.recipe.epochs or 1) // 2

    def _make_loop(self, seed: int) -> TrainingLoop:
        task, cluster, plan = self._task, self._cluster, self._plan
        train = task.ready(self._data.train, True, self._progress)
        validation = self._data.validation
        if cluster.is_chief:
            validation = task.ready(validation, False, self._progress)
        batches = Batches(task, train, plan.recipe.batch_for(len(train)), seed, cluster)
        return TrainingLoop(
            task,
            plan.recipe,
            batches,
            validation,
            cluster,
            self._folder,
            plan.wanted,
            self._floating_epochs,
        )

    def _introduction(self) -> str:
        model, recipe, replicas = self._task.model, self._plan.recipe, self._cluster.replicas
        floating, data = self._floating_epochs, self._data
        return (
            f"Training {model.name} ({model.count_params():,} parameters) on {len(data.train):,} "
            f"pictures at {'x'.join(map(str, model.inputs[0].shape[1:]))}, in batches of "
            f"{recipe.batch_size}{f' over {replicas} replicas' if replicas > 1 else ''}, with the "
            f"augmentation {recipe.augmentation}. Validating on {len(data.validation):,}"
            + (", held out of the training data." if data.is_held_out else ".")
            + ("" if floating is None else f" From epoch {floating + 1} the weights have 4 bits.")
        )

    def _tell_of(self, row: Mapping[str, Any], loop: TrainingLoop) -> None:
        metric, left = self._task.metric, loop.words_for_time_left()
        figure, epochs = row[f"val_{metric}"], self._plan.recipe.epochs or 1
        coco = row.get("val_ap50_95")
        more = "" if coco is None else f" at IoU 0.5, AP50-95 {coco:.1%}"
        # On few pictures, a recipe's steps make hundreds of epochs.
        if figure is not None or row["epoch"] % math.ceil(epochs / _MOST_EPOCH_LINES) == 0:
            self._say(
                f"Epoch {row['epoch']}/{epochs}: loss {row['loss']:.3f}, "
                + ("" if figure is None else f"validation {metric} {figure:.1%}{more}, ")
                + f"{row['seconds']:.0f} s"
                + (left and f"; {left}")
            )
