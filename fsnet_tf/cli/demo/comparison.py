"""Sets an FS-ResNet beside a dense one, in Keras and as int8 files."""

import contextlib
import functools
import os
from dataclasses import dataclass
from pathlib import Path

import keras
import numpy as np

from fsnet_lite.support.files import replacing
from fsnet_lite.support.progress import Progress, ignore_progress
from fsnet_tf import ops
from fsnet_tf.cli.demo.picture import draw_predictions
from fsnet_tf.cli.demo.training import DEPTH, train
from fsnet_tf.data import Sample, fashion_mnist_sample
from fsnet_tf.export import export_tflite
from fsnet_tf.layers import auto
from fsnet_tf.lite import LiteModel
from fsnet_tf.support.timing import median_milliseconds

_FS, _DENSE = f"FS-ResNet-{DEPTH}", f"ResNet-{DEPTH}"
# File -> its network and form.
_EXPORTS = {
    "factored.tflite": (_FS, "factored"),
    "compact.tflite": (_FS, "compact"),
    "expanded.tflite": (_FS, "expanded"),
    "dense.tflite": (_DENSE, "expanded"),
}
_MODEL, _CALIBRATION, _PICTURE = "model.keras", "calibration.npy", "predictions.png"
_CALIBRATION_IMAGES = 256
_KERAS_BATCH = 100
_ROUNDS = 15


@dataclass(frozen=True)
class Row:
    network: str
    form: str
    accuracy: float
    bytes: int
    milliseconds: float


@dataclass(frozen=True)
class DemoResult:
    rows: list[Row]
    test_images: int
    kernel: str | None  # None if the compiled op did not run.
    picture: str


def run_demo(
    folder: str | os.PathLike[str], epochs: int, progress: Progress = ignore_progress
) -> DemoResult:
    """Writes the models and a picture into `folder`, once all of them are made."""
    sample = fashion_mnist_sample()
    calibration = sample.x_train[:_CALIBRATION_IMAGES]
    with contextlib.ExitStack() as stack:
        drafts = {
            name: stack.enter_context(replacing(Path(folder, name)))
            for name in (*_EXPORTS, _MODEL, _CALIBRATION, _PICTURE)
        }
        kernel = ops.instruction_set() if auto.fcfs_is_allowed() else None
        models = {
            name: train(sample, ratio, epochs, f"training {name}", progress)
            for name, ratio in ((_FS, 4), (_DENSE, None))
        }
        models[_FS].save(drafts[_MODEL])
        np.save(drafts[_CALIBRATION], calibration)
        for name, (network, form) in _EXPORTS.items():
            progress(f"exporting {name}")
            export_tflite(models[network], drafts[name], calibration, form=form)

        progress("testing and timing")
        files = _open_files(drafts)
        rows = _file_rows(files, sample) + _keras_rows(models, sample)
        predicted = files[_FS, "int8 factored"].predict(sample.x_test).argmax(1)
        title = f"{_FS} as a factored int8 file, on test images from Fashion-MNIST"
        draw_predictions(sample, predicted, title, drafts[_PICTURE])
    rows.sort(key=lambda row: row.network)
    return DemoResult(rows, len(sample.x_test), kernel, str(Path(folder, _PICTURE)))


def _accuracy(logits: np.ndarray, sample: Sample) -> float:
    return float(np.mean(logits.argmax(1) == sample.y_test))


def _keras_rows(models: dict[str, keras.Model], sample: Sample) -> list[Row]:
    batch = sample.x_test[:_KERAS_BATCH]
    times = median_milliseconds(
        {name: functools.partial(model.predict_on_batch, batch) for name, model in models.items()},
        _ROUNDS,
    )
    return [
        Row(
            name,
            "Keras float32",
            _accuracy(model.predict(sample.x_test, _KERAS_BATCH, verbose=0), sample),
            sum(weight.nbytes for weight in model.get_weights()),
            times[name] / _KERAS_BATCH,
        )
        for name, model in models.items()
    ]


def _open_files(paths: dict[str, Path]) -> dict[tuple[str, str], LiteModel]:
    """By network and form."""
    factored, compact, expanded, dense = (paths[name] for name in _EXPORTS)
    files = {(_FS, "int8 factored"): LiteModel(factored, use_delegate=False)}
    files[_FS, "int8 compact"] = LiteModel(compact, use_delegate=False)
    if (delegated := LiteModel(compact)).uses_delegate:
        files[_FS, "int8 compact, delegate"] = delegated
    files[_FS, "int8 expanded"] = LiteModel(expanded, use_delegate=False)
    files[_DENSE, "int8"] = LiteModel(dense, use_delegate=False)
    return files


def _file_rows(files: dict[tuple[str, str], LiteModel], sample: Sample) -> list[Row]:
    for file in files.values():
        file.predict(sample.x_test[:1])
    times = median_milliseconds({key: f.interpreter.invoke for key, f in files.items()}, _ROUNDS)
    return [
        Row(
            *key,
            _accuracy(file.predict(sample.x_test), sample),
            file.path.stat().st_size,
            times[key],
        )
        for key, file in files.items()
    ]
