"""`train`: settles what to train and how, and starts or resumes the run."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import keras
import tensorflow as tf

from fsnet_lite.support.arguments import random_seed
from fsnet_lite.support.progress import Progress, ignore_progress
from fsnet_tf.compression.budgets.limits import Limits
from fsnet_tf.compression.budgets.parsing import LARGEST_FILE, check_layout_has_a_size, parse_budget
from fsnet_tf.compression.kinds import Kinds
from fsnet_tf.export.wanted import wanted_file
from fsnet_tf.models import Genotype, read_genotype
from fsnet_tf.training.finishing.folder import TrainingFolder
from fsnet_tf.training.loop.cluster import Cluster
from fsnet_tf.training.recipes import Recipe
from fsnet_tf.training.result import TrainingResult
from fsnet_tf.training.run import Run
from fsnet_tf.training.run_data import read_data
from fsnet_tf.training.start.given_model import (
    as_the_data_shows,
    as_the_run_began,
    is_name,
    open_given,
)
from fsnet_tf.training.start.plan import Shaping
from fsnet_tf.training.start.planning import AUTO, Request, plan_given, plan_new
from fsnet_tf.training.start.pretrained import STARTS


def train(
    model: str | os.PathLike[str] | Genotype | keras.Model,
    data: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    split: str = "train",
    recipe: str | Recipe | None = None,
    ratio: float | Literal["auto"] | None = "auto",
    budget: int | str | None = None,
    layout: str | None = None,
    width: float | None = None,
    cells: int | None = None,
    channels: int | None = None,
    separable: bool = False,
    stem_stride: int | None = None,
    kinds: Kinds | None = None,
    target: str | None = None,
    bits: int | None = None,
    start: str | os.PathLike[str] | None = None,
    max_macs: int | str | None = None,
    ram: int | str | None = None,
    pixel_range: tuple[float, float] | None = None,
    seed: int = 0,
    overwrite: bool = False,
    export: bool = True,
    distribute: str | tf.distribute.Strategy = "auto",
    skip_damaged: bool = False,
    progress: Progress = ignore_progress,
    on_message: Callable[[str], None] = print,
    **changes: Any,
) -> TrainingResult:
    """Trains a model into the folder `out`, or resumes the unfinished run that is there.

    Args:
        model: a new network's name, such as "photonet" or "resnet20"; a genotype or its `.json`
            file; or a Keras model or `.keras` file to fine-tune, which is left as it was. "auto"
            is "ssd-small" for data with boxes, and "photonet" for pictures of over 64 pixels. It
            is "thumbnet" for smaller ones, and "resnet20" if an argument such as `width` shapes
            the network.
        data: a source, as `data.load` takes it.
        out: the run's folder. It gets `model.keras`, `model.tflite`, `report.html`, `log.csv`,
            `curves.png` and `run.json`.
        split: the one to train on.
        recipe: a `Recipe` or a key of `RECIPES`. By default it is "photo" for a photonet,
            "thumb" for a thumbnet, "resnet" for a ResNet, "quick" for another new classifier, and
            "tune" for a given one; on data with boxes, "detect" or "detect-tune". ImageNet's
            blocks and new classes get "photo-tune", or "detect-imagenet". MobileNet's get "mobile",
            or "detect-mobile".
        ratio: of all of a new network's FS layers, or None for a dense network. "auto" is as in
            `models.photonet` and `models.resnet`, and 4 in other networks. A number also has a
            given model compressed.
        budget: the most bytes of the file for this `target` and `bits`, such as "100KB". It
            chooses the `width`, if the network has one and none is given, and otherwise each
            layer's ratio. For a photonet it also chooses the depth and the pictures' size.
        layout: as in `FSConv2D`, or "dfs" for `DFSConv2D` layers.
        width: scales a new network's channels.
        cells, channels: of a DARTS network, as in `models.darts`.
        separable: makes a new photonet, thumbnet or ResNet depthwise-separable.
        stem_stride: of a new ResNet or thumbnet, as in `models.resnet`.
        kinds: of layer to compress in a given model, as in `compress`.
        target: where the file will run, as in `export_tflite`. The model records it.
        bits: 4 trains for a file of 4-bit weights, as `quantization_aware` does: a given model
            or one on ImageNet's blocks from the start, and a new or compressed one in the second
            half of its epochs. The model records it. A given model keeps its own `target` and
            `bits` by default.
        start: "mobilenet" begins a classifier or an ssd-small with as many blocks of a trained
            MobileNetV2 as the budget holds, and "imagenet" with those of a ResNet-18. With the
            model "auto" it may also be a `.keras` file.
        max_macs: the most multiply-adds of the file for one picture, such as "20M".
        ram: the most bytes of the file's arena, for "micro" or "micro-kernel". To meet these two
            limits a new network gets narrower. A thumbnet narrows its first layers first, and a
            photonet also takes smaller pictures.
        pixel_range: the input values for black and white, for a given model that does not say.
        seed: of the first weights, the order and the augmentation. It is set for all of Keras.
        overwrite: start anew, even if `out` holds a run.
        export: False leaves out `model.tflite` and `report.html`. A model that can't be exported
            is no error: the result's `outcome` says why.
        distribute: "none", "mirrored", "multi-worker" or a strategy. "auto" takes the workers
            in `TF_CONFIG`, or else all GPUs.
        skip_damaged: leave out the pictures that can't be read, with a warning, and do not stop.
        progress: called with the name of each stage, and in a long one with the count of what
            is done and the total.
        on_message: called with a line at the start, after each epoch, with the time left, and
            with each warning of the export.
        **changes: to the recipe's fields, such as `epochs=5`.

    Raises:
        ValueError: if an argument or the data can't be used, or if `out` holds an unfinished run
            with other settings, pictures or labels.
        FileExistsError: if `out` holds a finished run, or other files that the run would replace.
        FloatingPointError: if the loss or a weight becomes NaN. The last good checkpoint stays.

    >>> run = train("auto", "pictures", "run", budget="150KB")  # doctest: +SKIP
    >>> run.history[-1]["val_accuracy"], run.outcome.file.bytes  # doctest: +SKIP
    """
    seed, limits = random_seed(seed), Limits.parse(max_macs, ram)
    wanted = wanted_file(target=target, bits=bits)
    (model, start), genotype = _model_and_start(model, start), None
    if isinstance(model, Genotype) or _is_json(model):
        model, genotype = "darts", read_genotype(model).to_dict()
    if budget is not None:
        check_layout_has_a_size(layout)
    shaping = Shaping(
        ratio=ratio,
        budget=None if budget is None else parse_budget(budget, LARGEST_FILE),
        layout=layout,
        width=width,
        cells=cells,
        channels=channels,
        stem_stride=stem_stride,
        separable=bool(separable),
        kinds=kinds,
        genotype=genotype,
    )
    folder = TrainingFolder(out)
    with Run(Cluster(distribute), folder, progress, on_message).claiming(overwrite) as run:
        keras.utils.set_random_seed(seed)
        given = None
        if not is_name(model):
            told = shaping.given() | ({"start": start} if start else {})
            given = open_given(model, told, pixel_range)
            if run.earlier.settings:
                given = as_the_run_began(given, folder, pixel_range)
            wanted = wanted_file(given.description, target, bits=bits)
        elif pixel_range:
            raise ValueError("A new network takes pixels from 0 to 255, and no other range.")
        limits.check(wanted)
        for message in filter(None, (wanted.note, wanted.limit)):
            on_message(message)
        request = Request(
            shaping=shaping,
            start=start,
            recipe=recipe,
            changes=changes,
            wanted=wanted,
            limits=limits,
        )
        pictures = read_data(data, split, skip_damaged, folder, progress)
        if given:
            file = model if isinstance(model, str | os.PathLike) else None
            given = as_the_data_shows(
                given, file, pixel_range, pictures.train, run.earlier, progress, on_message
            )
            plan = plan_given(given, request, pictures.train, on_message)
        else:
            plan = plan_new(os.fspath(model), request, pictures.train, run.earlier, on_message)
        return run.execute(plan, pictures, seed, export)


def _model_and_start(model: Any, start: str | os.PathLike[str] | None) -> tuple[Any, str | None]:
    """A file to start from is the model."""
    if start is None or (isinstance(start, str) and start in STARTS):
        return model, start
    if is_name(start) or model != AUTO:
        raise ValueError(
            f"`start` must be {', '.join(map(repr, STARTS))}, or a .keras file in place of a "
            f"model. Received: start={os.fspath(start)!r}"
        )
    return start, None


def _is_json(model: object) -> bool:
    return isinstance(model, str | os.PathLike) and Path(model).suffix.lower() == ".json"
