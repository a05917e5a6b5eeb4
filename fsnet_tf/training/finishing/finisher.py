"""Saves a trained model, and then makes what it can of it. No failure there loses the training."""

import contextlib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import keras

from fsnet_lite.support.errors import FSNetWarning
from fsnet_lite.support.progress import Progress
from fsnet_tf.networks.predictor import Predictor
from fsnet_tf.training.finishing.exporting import export_and_measure
from fsnet_tf.training.finishing.folder import FILE, REPORT, TrainingFolder
from fsnet_tf.training.finishing.next_command import next_command
from fsnet_tf.training.finishing.outcome import Outcome
from fsnet_tf.training.report.findings import Findings, findings_of
from fsnet_tf.training.report.page import write_report
from fsnet_tf.training.run_data import RunData
from fsnet_tf.training.start.plan import Plan


@dataclass(frozen=True)
class Finisher:
    """The chief's work between the last epoch and `RunFolder.close`."""

    model: keras.Model
    history: Sequence[Mapping[str, Any]]
    plan: Plan
    settings: Mapping[str, Any]
    data: RunData
    folder: TrainingFolder
    progress: Progress

    def run(self, export: bool, say: Callable[[str], None]) -> Outcome:
        if isinstance(self.plan.source, Predictor):
            self.folder.set_model_aside()
        file_path, report_path = self.folder.keep_model(self.model, self.settings)
        outcome = Outcome(len(self.data.validation))
        if export:
            outcome, findings = self._export(outcome, file_path)
            outcome = self._report(outcome, findings, report_path)
        file = file_path if outcome.file else None
        command = next_command(self.model, self.folder.model, file, self.data)
        notes = [*outcome.warnings, *_of_taken_names(outcome)]
        if cause := outcome.export_error:
            say(f"Warning: '{self.folder.model}' is saved, but can't be exported. {cause}")
        for note in notes:
            say(f"Warning: {note}")
        return replace(outcome, warnings=tuple(notes), next_command=command)

    def _export(self, outcome: Outcome, path: Path) -> tuple[Outcome, Findings | None]:
        budget = self.plan.shaping.budget
        try:
            with _noting_warnings() as notes:
                file, found = export_and_measure(self.model, path, self.data, budget, self.progress)
        except Exception as error:  # The converter and a user's own layers can raise anything.
            return replace(outcome, export_error=_words_of(error)), None
        if budget and file.bytes > budget:
            notes.append(f"'{path}' is {file.bytes - budget:,} bytes over the budget.")
        if words := found.words_for_rare_classes():
            notes.append(words)
        return replace(outcome, file=file, warnings=tuple(notes)), found

    def _report(self, outcome: Outcome, findings: Findings | None, path: Path) -> Outcome:
        """Without a file's `findings`, it is about the Keras model."""
        validation = self.data.validation
        try:
            with _noting_warnings():  # Validation has given these already.
                findings = findings or findings_of(Predictor(self.model), validation, self.progress)
            self.progress("writing the report")
            write_report(path, self.model, self.history, findings, outcome)
        except Exception as error:
            note = f"Can't write '{path}'. {_words_of(error)}"
            return replace(outcome, warnings=(*outcome.warnings, note))
        return replace(outcome, report=path)


def _of_taken_names(outcome: Outcome) -> Iterator[str]:
    for path, usual in ((outcome.file and outcome.file.path, FILE), (outcome.report, REPORT)):
        if path and path.name != usual:
            yield f"'{path.with_name(usual)}' is not this run's, and stays. The run's is '{path}'."


@contextlib.contextmanager
def _noting_warnings() -> Iterator[list[str]]:
    """Keeps ours as text, since a program that makes errors of them expects none from training."""
    notes: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", FSNetWarning)
        show = warnings.showwarning

        def note(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            if not issubclass(category, FSNetWarning):
                show(message, category, *place, **more)
            elif str(message) not in notes:
                notes.append(str(message))

        warnings.showwarning = note
        yield notes


def _words_of(error: Exception) -> str:
    is_explained = isinstance(error, ValueError | OSError)
    return str(error) if is_explained else f"{type(error).__name__}: {error}"
