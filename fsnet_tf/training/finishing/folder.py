"""The folder of a run that ends in a TFLite file and a report, and whose those files are."""

import itertools
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import keras

from fsnet_lite.support.files import replacing
from fsnet_tf.training.loop.run_folder import RunFolder

FILE, REPORT = "model.tflite", "report.html"


class TrainingFolder(RunFolder):
    """Its record lists as "derived" the names of the files that go with `model.keras`.

    Earlier versions wrote neither file, and so a folder that has the user's own is not refused.

    Attributes:
        replaced: holds the earlier `model.keras` until the run that replaces it is finished.
    """

    @property
    def replaced(self) -> Path:
        return self.path / "checkpoint-start.keras"

    def begin(self, settings: Mapping[str, Any]) -> None:
        self.replaced.unlink(missing_ok=True)
        super().begin(settings)

    def close(self, settings: Mapping[str, Any], result: Mapping[str, Any]) -> None:
        super().close(settings, result)
        self.replaced.unlink(missing_ok=True)

    def set_model_aside(self) -> None:
        """The run may have begun from that model, and then needs it in order to resume."""
        is_ours = (self.read_record() or {}).get("saved")
        if self.model.exists() and not is_ours and not self.replaced.exists():
            with replacing(self.replaced) as draft:
                shutil.copyfile(self.model, draft)

    def write_record(self, record: Mapping[str, Any]) -> None:
        super().write_record({"derived": self._derived(), **record})

    def keep_model(self, model: keras.Model, settings: Mapping[str, Any]) -> tuple[Path, Path]:
        """Replaces `model.keras`, and returns the paths for its file and its report.

        The checkpoint stays, so a run that is killed from here on resumes with no step left.
        """
        if not ((self.read_record() or {}).get("saved") and self.model.exists()):
            for name in self._derived():
                if (self.path / name).is_file():
                    (self.path / name).unlink()
            record = {"derived": [self._free(FILE), self._free(REPORT)], "settings": settings}
            self.write_record(record)
            self.save_model(model)
            self.write_record(record | {"saved": True})
        file, report = (self.path / name for name in self._derived())
        self._files += [file, report]
        return file, report

    def _derived(self) -> list[str]:
        if (record := self.read_record()) is None:
            return []
        # In an earlier version's run, that is where `fsnet export` put the model's file.
        names = record.get("derived", [FILE] if self.model.exists() else [])
        return [Path(name).name for name in names]

    def _free(self, name: str) -> str:
        usual = self.path / name
        others = (usual.with_stem(f"{usual.stem}-{number}") for number in itertools.count(2))
        paths = itertools.chain([usual], others)
        return next(path.name for path in paths if not os.path.lexists(path))
