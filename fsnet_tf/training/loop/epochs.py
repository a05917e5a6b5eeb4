"""What the epochs of a run and of a search share: steps, their timing, and checkpoints."""

import abc
import functools
import json
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import keras
import numpy as np

from fsnet_lite.support.progress import Progress
from fsnet_tf.data.decoding import plain_errors
from fsnet_tf.training.loop import checkpoint, time_left
from fsnet_tf.training.loop.checkpoint import Position
from fsnet_tf.training.loop.cluster import Cluster
from fsnet_tf.training.loop.run_folder import RunFolder

SECONDS_BETWEEN_CHECKPOINTS = 120
_SECONDS_BEFORE_AN_ESTIMATE = 3

Row = dict[str, Any]


class Loop(abc.ABC):
    """Runs `epochs` of `steps` each. A checkpoint holds `variables` and the `position`.

    Attributes:
        position: its sums are the steps' figures, their "seconds", and how many of those
            "waited" for input.
    """

    def __init__(
        self,
        variables: Sequence[keras.Variable],
        epochs: int,
        steps: int,
        cluster: Cluster,
        folder: RunFolder,
    ) -> None:
        self._variables, self._epochs, self._steps = variables, epochs, steps
        self._cluster, self._folder = cluster, folder
        self._saved_at = time.monotonic()
        self.position = Position()
        self._pace = time_left.Pace()
        self._announce: Callable[[str], None] | None = None

    def start(self, settings: Mapping[str, Any], state: bytes, say: Callable[[str], None]) -> None:
        """Goes on from a checkpoint's `state`, or without one begins the folder anew."""
        self._announce = say
        if state:
            self.position = checkpoint.unpack(state, self._variables)
            say(self._folder.resuming(self.position, self._epochs))
        else:
            self._cluster.on_chief(lambda: self._folder.begin(settings))
            self._cluster.on_chief(self._save)

    def run(self, progress: Progress, on_epoch: Callable[[Row], None]) -> None:
        for epoch in range(self.position.epoch, self._epochs):
            try:
                with plain_errors():
                    self._take_steps(progress)
                began = time.perf_counter()
                text = self._cluster.on_chief(lambda: json.dumps(self._end(progress)).encode())
            except FloatingPointError as error:
                raise FloatingPointError(
                    f"{error} Training stopped in epoch {epoch + 1}. The last good checkpoint is "
                    f"'{self._folder.checkpoint}'. Try a lower learning rate."
                ) from None
            self.position = Position([*self.position.history[:epoch], json.loads(text)])
            end = time_left.MILESTONE if self._is_milestone(epoch + 1) else time_left.OTHER_END
            self._pace.add(end, time.perf_counter() - began)
            self._announce = None  # From here on, each epoch's line can tell the time left.
            on_epoch(self.position.history[-1])
        _show_time_left(progress, "")
        self._cluster.on_chief(self._write_history)

    def words_for_time_left(self) -> str:
        """Such as "about 5 min left". It is empty if it is too early to tell, and at the end."""
        epoch, step = self.position.epoch, self.position.step
        if (epochs := self._epochs - epoch) == 0:
            return ""
        milestones, work = self._left_after[epoch]
        seconds = self._pace.seconds_for(
            {
                time_left.START: epochs - (step > 0),
                time_left.WORK: work * self._steps - step * self._work_of_a_step(epoch),
                time_left.MILESTONE: milestones,
                time_left.OTHER_END: epochs - milestones,
            }
        )
        return "" if seconds is None else time_left.in_words(seconds)

    @functools.cached_property
    def _left_after(self) -> list[list[float]]:
        """By the number of finished epochs: the milestones left, and the work of a step of each."""
        each = [(self._is_milestone(i + 1), self._work_of_a_step(i)) for i in range(self._epochs)]
        return list(np.cumsum(each[::-1], axis=0)[::-1].tolist())

    def _tell_time_left(self, progress: Progress) -> None:
        if words := self.words_for_time_left():
            _show_time_left(progress, words)
            if self._announce and self._pace.seconds_timed >= _SECONDS_BEFORE_AN_ESTIMATE:
                self._announce(f"At the pace of the first steps: {words}.")
                self._announce = None

    def _take_steps(self, progress: Progress) -> None:
        position, total = self.position, self._steps
        title = f"epoch {position.epoch + 1}/{self._epochs}"
        self._tell_time_left(progress)
        progress(title, position.step, total)
        began = time.perf_counter()
        batches, first = self._batches_from(position), position.step
        while position.step < total:
            batch = next(batches)
            fed = time.perf_counter()
            logs = self._step(batch)
            if not all(map(math.isfinite, logs.values())):
                raise FloatingPointError("The loss became NaN or infinite.")
            seconds = time.perf_counter() - began
            position.add(logs | {"seconds": seconds, "waited": fed - began})
            work = self._work_of_a_step(position.epoch)
            self._pace.add_step(seconds, work, is_first=position.step == first)
            position.step += 1
            self._tell_time_left(progress)
            progress(title, position.step, total)
            if self._checkpoint_is_due() and position.step < total:
                self._save()
            began = time.perf_counter()

    def _end(self, progress: Progress) -> Row:
        epoch = self.position.epoch + 1
        row = self._row(epoch, progress)
        self.position = Position([*self.position.history, row])
        if self._is_milestone(epoch) or self._checkpoint_is_due():
            self._save()
            if epoch < self._epochs:  # `run` writes the last, even if it has no epoch left.
                self._write_history()
        return row

    def _means(self) -> dict[str, float]:
        """The figures of the epoch's steps."""
        sums = self.position.sums
        return {
            name: sums[name] / self._steps for name in sums if name not in ("seconds", "waited")
        }

    def _checkpoint_is_due(self) -> bool:
        return time.monotonic() - self._saved_at >= SECONDS_BETWEEN_CHECKPOINTS

    def _save(self) -> None:
        if self._cluster.is_chief:
            state = checkpoint.pack(self.position, self._variables)
            checkpoint.write(self._folder.checkpoint, self._model_to_keep(), state)
        self._saved_at = time.monotonic()

    def _is_milestone(self, epoch: int) -> bool:
        """Whether a checkpoint follows the epoch, however recent the last one is."""
        return True

    def _work_of_a_step(self, epoch: int) -> float:
        """Beside that in other epochs, which count from 0 here."""
        return 1.0

    def _model_to_keep(self) -> keras.Model | None:
        """With one, a checkpoint also opens as that model."""
        return None

    @abc.abstractmethod
    def _batches_from(self, position: Position) -> Iterator[Any]: ...

    @abc.abstractmethod
    def _step(self, batch: Any) -> dict[str, float]:
        """Trains on the batch, and returns its figures."""

    @abc.abstractmethod
    def _row(self, epoch: int, progress: Progress) -> Row:
        """The log's row for the epoch whose steps have just ended."""

    @abc.abstractmethod
    def _write_history(self) -> None:
        """Writes the log and the picture."""


def _show_time_left(progress: Progress, words: str) -> None:
    if isinstance(progress, time_left.ShowsTimeLeft):
        progress.show_time_left(words)
