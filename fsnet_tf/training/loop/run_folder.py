"""A run's folder: what is in it, and when a run may write there."""

import csv
import os
import shutil
from collections.abc import Mapping, Sequence
from typing import Any

import keras

from fsnet_lite.support.files import SCRATCH_PREFIX, replacing
from fsnet_tf.models import Genotype
from fsnet_tf.training.loop import checkpoint
from fsnet_tf.training.loop.checkpoint import Position
from fsnet_tf.training.loop.work_folder import WorkFolder, differences

# They have no name in common, so a search's network can be trained into the search's folder.
TRAINING_FILES = ("model.keras", "checkpoint.keras", "log.csv", "curves.png", "run.json")
SEARCH_FILES = ("genotype.json", "search.checkpoint", "search.csv", "cells.png", "search.json")


class RunFolder(WorkFolder):
    """Every file is replaced whole, in an order that a kill at any moment leaves resumable."""

    def __init__(self, path: str | os.PathLike[str], names: Sequence[str] = TRAINING_FILES) -> None:
        super().__init__(path, *names[-2:])
        self._files = [self.path / name for name in names]
        self.model, self.checkpoint, self.log = self._files[:-2]

    def is_finished(self) -> bool:
        return "result" in (self.read_record() or {}) and self.model.exists()

    def refuse_to_overwrite(self) -> None:
        record = self.read_record()
        advice = "Choose another folder, or pass --overwrite."
        if record is None and (taken := [file for file in self._files if file.exists()]):
            raise FileExistsError(f"The run would replace '{taken[0]}'. {advice}")
        if self.is_finished():
            raise FileExistsError(f"'{self.path}' holds a finished run. {advice}")

    def resuming(self, position: Position, epochs: int) -> str:
        """The line that says so."""
        steps = f" and {position.step} steps" if position.step else ""
        return (
            f"Resuming from '{self.checkpoint}', after {position.epoch} of {epochs} epochs{steps}."
        )

    def unfinished_settings(self) -> dict[str, Any]:
        """Empty if there is no run to resume."""
        return (self.read_record() or {}).get("settings", {}) if self.checkpoint.exists() else {}

    def state_to_resume(self, settings: Mapping[str, Any]) -> bytes:
        """Returns the checkpoint's state, or nothing if there is no checkpoint."""
        if not self.checkpoint.exists():
            return b""
        if changes := differences(self.unfinished_settings(), settings):
            raise ValueError(
                f"'{self.path}' holds an unfinished run with other settings: {changes}. "
                "Repeat its command to resume it, or pass --overwrite to start anew."
            )
        return checkpoint.read(self.checkpoint)

    def begin(self, settings: Mapping[str, Any]) -> None:
        """An earlier run's model stays until this one's replaces it."""
        for file in (self.checkpoint, self.log, self.picture):
            file.unlink(missing_ok=True)
        self.write_record({"settings": settings})

    def finish(
        self, model: keras.Model | Genotype, settings: Mapping[str, Any], result: Mapping[str, Any]
    ) -> None:
        self.save_model(model)
        self.close(settings, result)

    def save_model(self, model: keras.Model | Genotype) -> None:
        with replacing(self.model) as draft:
            model.save(draft)

    def close(self, settings: Mapping[str, Any], result: Mapping[str, Any]) -> None:
        """From here on the run counts as finished."""
        self.write_record({"settings": settings, "result": result})
        self.checkpoint.unlink(missing_ok=True)
        for file in self._files:
            for left_by_a_kill in list(self.path.glob(f"{SCRATCH_PREFIX}*/{file.name}")):
                shutil.rmtree(left_by_a_kill.parent, ignore_errors=True)

    def write_log(self, history: Sequence[Mapping[str, Any]]) -> None:
        with replacing(self.log) as draft, draft.open("w", newline="", encoding="utf-8") as file:
            # The rows of a run that a release began may lack the newer columns.
            columns = list(dict.fromkeys(name for row in history for name in row))
            writer = csv.DictWriter(file, columns, quoting=csv.QUOTE_NONNUMERIC)
            writer.writeheader()
            writer.writerows(history)
