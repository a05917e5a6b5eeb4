"""Exports a run's model, and measures the file."""

from pathlib import Path

import keras
import numpy as np

from fsnet_lite.support.progress import Progress
from fsnet_tf.export import export_tflite
from fsnet_tf.lite import LiteModel, delegate
from fsnet_tf.networks.calibration import CALIBRATION_SAMPLES
from fsnet_tf.networks.predictor import Predictor, preparation_of
from fsnet_tf.support.timing import median_milliseconds
from fsnet_tf.training.finishing.outcome import TrainedFile
from fsnet_tf.training.report.findings import Findings, findings_of
from fsnet_tf.training.run_data import RunData

_TIMING_ROUNDS = 5


def export_and_measure(
    model: keras.Model, path: Path, data: RunData, budget: int | None, progress: Progress
) -> tuple[TrainedFile, Findings]:
    """The file is the one that `fsnet export` makes with no options."""
    progress("reading pictures to calibrate on")
    samples = preparation_of(model).sample(data.train, CALIBRATION_SAMPLES)
    made = export_tflite(model, path, samples, on_step=progress)
    is_for_delegate = made.form == "compact" and bool(made.gathered_layers)
    try:
        findings = findings_of(Predictor(path), data.validation, progress)
        progress("timing the file")
        times = _milliseconds(path, samples[:1], is_for_delegate)
    except Exception:
        path.unlink()  # It does not run on the validation pictures.
        raise
    file = TrainedFile(
        path=path,
        bytes=made.bytes,
        budget=budget,
        form=made.form,
        bits=made.bits,
        target=made.target,
        figure=findings.figure,
        interval=findings.interval,
        milliseconds=times[False],
        delegate_milliseconds=times.get(True),
        arena_bytes=made.arena_bytes,
    )
    return file, findings


def _milliseconds(path: Path, picture: np.ndarray, is_for_delegate: bool) -> dict[bool, float]:
    """By whether the delegate runs it."""
    ways = (False, True) if is_for_delegate and delegate.is_built() else (False,)
    models = {way: LiteModel(path, use_delegate=way) for way in ways}
    for model in models.values():
        model.predict(picture)
    calls = {way: model.interpreter.invoke for way, model in models.items()}
    return median_milliseconds(calls, _TIMING_ROUNDS)
