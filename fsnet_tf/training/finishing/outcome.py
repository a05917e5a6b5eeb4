"""How a run ended, as facts and as the lines that a user reads."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fsnet_tf.support.uncertainty import Interval, caution


@dataclass(frozen=True)
class TrainedFile:
    """The TFLite file that a run wrote. It can be passed wherever a path can.

    Attributes:
        bytes: its size.
        budget: the most bytes that it was meant to have, if there was a budget.
        form, bits, target: as in `export_tflite`.
        figure: its accuracy, or a detector's mAP, on the validation pictures.
        interval: the 95% confidence interval of that figure, as (low, high).
        milliseconds: for one picture on one thread of this machine, on stock LiteRT.
        delegate_milliseconds: the same with our delegate, for a compact file with FS layers.
        arena_bytes: for a microcontroller, the memory that tflite-micro needs to run it.
    """

    path: Path
    bytes: int
    budget: int | None
    form: str
    bits: int
    target: str | None
    figure: float
    interval: Interval
    milliseconds: float
    delegate_milliseconds: float | None = None
    arena_bytes: int | None = None

    def __fspath__(self) -> str:
        return str(self.path)


@dataclass(frozen=True)
class Outcome:
    """What a run made after its last epoch.

    Attributes:
        validation_pictures: how many the figures rest on.
        file: None if it was not asked for, or the model can't be exported.
        export_error: why the model can't be exported, if so.
        report: the web page about the run, if it was written.
        warnings: what else went wrong, or may have.
        next_command: a shell command that is worth running next.
    """

    validation_pictures: int
    file: TrainedFile | None = None
    export_error: str | None = None
    report: Path | None = None
    warnings: tuple[str, ...] = ()
    next_command: str = ""

    @property
    def caution(self) -> str | None:
        """A sentence, if the figures rest on too few pictures."""
        interval = self.file.interval if self.file else None
        return caution(self.validation_pictures, "validation", interval)

    def to_dict(self) -> dict[str, Any]:
        """Returns the fields as JSON data, with the `caution`."""
        facts = dict(json.loads(json.dumps(asdict(self), default=str)))
        return facts | {"caution": self.caution}


def outcome_from(facts: dict[str, Any]) -> Outcome:
    """Undoes `to_dict`."""
    if file := facts["file"]:
        typed = {"path": Path(file["path"]), "interval": Interval(*file["interval"])}
        file = TrainedFile(**file | typed)
    report = facts["report"] and Path(facts["report"])
    fields: dict[str, Any] = facts | {
        "file": file,
        "report": report,
        "warnings": tuple(facts["warnings"]),
    }
    return Outcome(**{name: value for name, value in fields.items() if name != "caution"})


def metric_name(metric: str) -> str:
    return "mAP" if metric == "map" else metric


def file_facts(file: TrainedFile) -> dict[str, str]:
    """Its size and its speed, in words."""
    size = f"{file.bytes:,} bytes"
    if file.budget:
        size += f", {file.bytes / file.budget:.0%} of the budget of {file.budget:,}"
    if file.arena_bytes:
        size += f"; it needs an arena of {file.arena_bytes:,} bytes"
    speed = f"{_time(file.milliseconds)} on stock LiteRT"
    if file.form == "custom":
        speed = f"{_time(file.milliseconds)} as plain convolutions, without the kernel"
    if file.delegate_milliseconds is not None:
        speed = f"{_time(file.delegate_milliseconds)} with the delegate and {speed}"
    return {"size": size, "speed": f"{speed}, for a picture on one thread of this machine"}


def kind_of(file: TrainedFile) -> str:
    return f"{file.form}, {file.bits} bits" + (f", for {file.target}" if file.target else "")


def closing_lines(outcome: Outcome, metric: str) -> list[str]:
    lines, count = [], outcome.validation_pictures
    if file := outcome.file:
        iou = " at IoU 0.5" if metric == "map" else ""
        figure = f"{file.figure:.1%}{iou} on {count:,} validation pictures"
        facts = {metric_name(metric): f"{figure} (95% interval: {file.interval})"}
        lines.append(f"Wrote {file.path} ({kind_of(file)}):")
        lines += [f"  {name:<9} {words}" for name, words in (facts | file_facts(file)).items()]
    elif outcome.export_error:
        lines.append(f"There is no TFLite file. {outcome.export_error}")
    if outcome.caution:
        lines.append(outcome.caution)
    if outcome.report:
        lines.append(f"For the curves and the worst mistakes, open {outcome.report} in a browser.")
    if outcome.next_command:
        lines += ["Next:", f"  {outcome.next_command}"]
    return lines


def _time(milliseconds: float) -> str:
    return f"{milliseconds:.3g} ms" if milliseconds < 100 else f"{milliseconds:,.0f} ms"
