"""`round_model`: rounds a DFS model's locations, fine-tunes it, and measures what that costs."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import keras

from fsnet_lite.support.arguments import positive_int
from fsnet_lite.support.files import replacing
from fsnet_lite.support.progress import Progress, ignore_progress
from fsnet_tf.compression import round_locations
from fsnet_tf.data import open_source
from fsnet_tf.evaluation.evaluator import evaluate
from fsnet_tf.networks.calibration import FITTING_SAMPLES
from fsnet_tf.networks.loading import load_model
from fsnet_tf.networks.predictor import preparation_of
from fsnet_tf.training.trainer import train


@dataclass(frozen=True)
class RoundingResult:
    """What `round_model` wrote, and what it measured.

    Attributes:
        model: the rounded model, fine-tuned if there were epochs.
        path: its file.
        metric: the name of the figure, such as "accuracy".
        split: the one that it was measured on.
        figures: that figure "before", once "rounded", and if there were epochs "tuned".
    """

    model: keras.Model
    path: Path
    metric: str
    split: str
    figures: dict[str, float]

    @property
    def cost(self) -> float:
        """How much lower the written model's metric is than the given one's."""
        return self.figures["before"] - self.figures.get("tuned", self.figures["rounded"])

    def to_dict(self) -> dict[str, Any]:
        """Returns what `fsnet round --json` prints."""
        facts = {"model": str(self.path), "metric": self.metric, "split": self.split}
        return {**facts, **self.figures, "cost": self.cost}

    def __str__(self) -> str:
        stages = ", ".join(f"{value:.2%} {stage}" for stage, value in self.figures.items())
        return (
            f"Wrote {self.path}. Its {self.metric} on the {self.split} pictures: {stages}. "
            f"That is {-100 * self.cost:+.2f} points."
        )


def round_model(
    model: str | os.PathLike[str] | keras.Model,
    data: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    epochs: int | None = None,
    pixel_range: tuple[float, float] | None = None,
    skip_damaged: bool = False,
    progress: Progress = ignore_progress,
    on_message: Callable[[str], None] = print,
    **changes: Any,
) -> RoundingResult:
    """Writes to the `.keras` file `out` a model that exports to a compact file.

    It measures on the test split, or else on the validation one.

    Args:
        model: a Keras model or `.keras` file with DFS layers, which is left as it was.
        data, pixel_range, skip_damaged, progress, on_message, **changes: as in `train`.
        out: the file to write.
        epochs: of fine-tuning after the rounding. None skips it.

    Raises:
        ValueError: if `out` is no `.keras` name, or there are `changes` without `epochs`.

    >>> round_model("run/model.keras", "pictures", "rounded.keras", epochs=1).cost  # doctest: +SKIP
    """
    if Path(out).suffix != ".keras":
        raise ValueError(f"Can't write '{out}': its name must end in .keras.")
    if epochs is not None:
        positive_int(epochs, "epochs")
    elif changes:
        raise ValueError(f"Without `epochs` there is no fine-tuning to change. Received: {changes}")
    network = load_model(model) if isinstance(model, str | os.PathLike) else model
    preparation = preparation_of(network, pixel_range)
    reading: dict[str, Any] = {"skip_damaged": skip_damaged, "progress": progress}
    source = open_source(data, **reading)
    split = "test" if source.has("test") else "validation"
    with replacing(out) as draft:
        samples = preparation.sample(source.for_training()[0], FITTING_SAMPLES)
        rounded = round_locations(network, sample_data=samples, verbose=False, progress=progress)
        stages = {"before": network, "rounded": rounded}
        common: dict[str, Any] = {"pixel_range": pixel_range, **reading}
        if epochs:
            with tempfile.TemporaryDirectory() as run:
                tuning = {"epochs": epochs, "on_message": on_message, **common, **changes}
                stages["tuned"] = rounded = train(rounded, data, run, export=False, **tuning).model
        measured = {stage: evaluate(one, data, split, **common) for stage, one in stages.items()}
        rounded.save(draft)
    metric = measured["before"]["metric"]
    figures = {stage: values[metric] for stage, values in measured.items()}
    return RoundingResult(rounded, Path(out), metric, split, figures)
