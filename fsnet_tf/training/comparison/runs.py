"""`compare`: sizes, trains, exports and measures each network, and keeps what has finished."""

import functools
import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import keras
import numpy as np

from fsnet_lite.support.arguments import one_of, positive_int
from fsnet_lite.support.errors import FSNetWarning
from fsnet_lite.support.progress import Progress, ignore_progress
from fsnet_tf.compression.budgets.limits import Limits
from fsnet_tf.compression.budgets.parsing import parse_budget
from fsnet_tf.data import Source
from fsnet_tf.export import export_tflite
from fsnet_tf.export.sources import calibration_inputs
from fsnet_tf.export.wanted import wanted_file
from fsnet_tf.lite import delegate_path
from fsnet_tf.networks.loading import load_model
from fsnet_tf.training import Recipe, evaluate
from fsnet_tf.training.comparison.contenders import (
    CONTENDERS,
    NETWORKS,
    PEER,
    has_summaries,
    peer_of,
)
from fsnet_tf.training.comparison.measuring import measure_rows
from fsnet_tf.training.comparison.results import Comparison
from fsnet_tf.training.comparison.sizing import widest_of
from fsnet_tf.training.comparison.stock_file import write_stock_file
from fsnet_tf.training.finishing.folder import TrainingFolder
from fsnet_tf.training.loop.cluster import Cluster
from fsnet_tf.training.loop.run_folder import RunFolder
from fsnet_tf.training.loop.work_folder import WorkFolder, differences
from fsnet_tf.training.run import Run
from fsnet_tf.training.run_data import RunData, read_data
from fsnet_tf.training.start.plan import Plan, Shaping
from fsnet_tf.training.start.planning import AUTO, Request, plan_new
from fsnet_tf.training.start.pretrained import STARTS
from fsnet_tf.training.start.records import Earlier, comparison_settings

_FILE, _FACTORED_FILE = "model.tflite", "factored.tflite"


def compare(
    data: str | os.PathLike[str],
    budget: int | str,
    out: str | os.PathLike[str],
    *,
    networks: Sequence[str] = NETWORKS,
    depth: int | None = None,
    stem_stride: int | None = None,
    seeds: int = 1,
    split: str | None = None,
    recipe: str | Recipe | None = None,
    target: str | None = None,
    bits: int | None = None,
    max_macs: int | str | None = None,
    ram: int | str | None = None,
    start: str | None = None,
    skip_damaged: bool = False,
    progress: Progress = ignore_progress,
    on_message: Callable[[str], None] = print,
    **changes: Any,
) -> Comparison:
    """Trains networks of several kinds alike, and measures their int8 files.

    Called again, it goes on where it stopped, and adds any new `networks` and `seeds`.

    Args:
        data: a source with classes, as `data.load` takes it.
        budget: the most bytes of a file: a number, or text such as "100KB".
        out: the folder, which gets one for each run.
        networks: some of `NETWORKS`. Each is as wide as the budget allows, but for "dense",
            which is as wide as "fs".
        depth, stem_stride: as in `models.resnet`. Without them the networks are those that
            `training.train` chooses: photonets for pictures of over 64 pixels, or else thumbnets.
        seeds: how many runs each network gets.
        split: the one to measure on: "test", or "validation", the default if there is no test.
        recipe: a `Recipe` or a key of `training.RECIPES`; by default the networks' own.
        target, bits: as in `training.train`, for every network. Without them the files are
            compact, and each FS network's factored file is measured beside that.
        max_macs, ram: as in `training.train`, for every network but "dense".
        start: "mobilenet" or "imagenet", as in `training.train`, for every network. The default
            `networks` then also have "mobilenet": the whole MobileNetV2 with a linear head,
            through TensorFlow's own converter, which heeds neither the budget nor the target.
        skip_damaged, progress: as in `training.train`.
        on_message: called with a line as each run starts, and after each epoch.
        **changes: to the recipe's fields, such as `epochs=5`.

    Raises:
        ValueError: if a network can't be as small as the budget, or if `out` holds a comparison
            with other settings, pictures or labels.
        FileExistsError: if `out` holds other files that the comparison would replace.

    >>> print(compare("pictures", "100KB", "comparison", seeds=3))  # doctest: +SKIP
    """
    budget, seeds = parse_budget(budget), positive_int(seeds, "seeds")
    if start is not None and one_of(start, tuple(STARTS), "start") and networks is NETWORKS:
        networks = (*NETWORKS, PEER)
    names, wanted = _checked_names(networks), wanted_file(target=target, bits=bits)
    limits, form = Limits.parse(max_macs, ram), wanted.usual_form
    limits.check(wanted)
    if wanted.limit:
        on_message(wanted.limit)
    folder = WorkFolder(out, "comparison.png", "comparison.json")
    model = AUTO if depth is None else f"resnet{positive_int(depth, 'depth')}"
    if form == "compact" and any(map(has_summaries, names)):
        delegate_path()  # The timing needs it, so its absence must not show only after training.
    pictures = read_data(data, "train", skip_damaged, folder, progress)
    if pictures.train.has_boxes:
        raise ValueError(
            f"'{pictures.source.name}' has boxes, and only classifiers can be compared."
        )
    split = _split_to_measure(pictures.source, split)
    shaping = Shaping(budget=budget, stem_stride=stem_stride)
    request = Request(
        shaping=shaping, start=start, recipe=recipe, changes=changes, wanted=wanted, limits=limits
    )
    earlier = Earlier((folder.read_record() or {}).get("settings", {}))
    plan = plan_new(model, request, pictures.train, earlier, on_message)
    plan = replace(plan, recipe=replace(plan.recipe, size=plan.recipe.size or plan.side))

    reading: dict[str, Any] = {"skip_damaged": skip_damaged}
    measure = functools.partial(evaluate, data=data, split=split, progress=progress, **reading)
    samples_for = functools.partial(calibration_inputs, source=data, **reading)
    with folder.locked():
        ours = [name for name in names if name != PEER]
        plans = _settle_plans(folder, plan, budget, ours, pictures, progress)
        plans = {name: plans.get(name) or peer_of(plan, request) for name in names}
        files: dict[tuple[str, str], list[Path]] = defaultdict(list)
        for seed in range(seeds):
            for name in names:
                run = TrainingFolder(folder.path / f"{name}-seed{seed}")
                _finish_training(run, plans[name], pictures, seed, progress, on_message)
                for own_form, file in _export(run, name, form, samples_for, progress).items():
                    files[name, own_form].append(file)
        widths = {name: own.shaping.width or 1.0 for name, own in plans.items()}
        if PEER in plans:
            widths[PEER] = plans[PEER].chosen["mobile_alpha"]
        rows, count = measure_rows(files, form, widths, measure, progress)
        comparison = Comparison(rows, budget, split, count, folder.picture)
        comparison.draw()
    _warn_of_excess(comparison)
    return comparison


def _checked_names(networks: Sequence[str]) -> list[str]:
    names = [networks] if isinstance(networks, str) else list(dict.fromkeys(networks))
    if not names:
        raise ValueError(f"`networks` must name some of {NETWORKS}. Received: networks={networks}")
    return [one_of(name, (*NETWORKS, PEER), "networks") for name in names]


def _split_to_measure(source: Source, split: str | None) -> str:
    split = split or ("test" if source.has("test") else "validation")
    if one_of(split, ("test", "validation"), "split") == "test":
        source.split(split)
    return split


def _settle_plans(
    folder: WorkFolder,
    plan: Plan,
    budget: int,
    names: Sequence[str],
    pictures: RunData,
    progress: Progress,
) -> dict[str, Plan]:
    """Takes the sizes that the folder has recorded, and finds the others."""
    settings = comparison_settings(plan, pictures.train, pictures.validation)
    record = folder.read_record()
    ours = (folder.record, folder.picture, *folder.path.glob("*-seed[0-9]*"))
    if record is None and (taken := [path for path in ours if path.exists()]):
        raise FileExistsError(f"'{taken[0]}' is not this comparison's. Choose another folder.")
    if record and (changes := differences(record["settings"], settings)):
        raise ValueError(
            f"'{folder.path}' holds a comparison with other settings: {changes}. "
            "Repeat its command to resume it, or choose another folder."
        )
    widths, leaner = ((record or {}).get(key, {}) for key in ("widths", "leaner"))
    sized = {name: CONTENDERS[name].width_of for name in names}
    new = {x: plan.shaped(**CONTENDERS[x].options) for x in sized.values() if x not in widths}
    for name, own in widest_of(new, budget, pictures.train, progress).items():
        widths[name], leaner[name] = own.shaping.width, own.chosen
    folder.write_record({"settings": settings, "widths": widths, "leaner": leaner})
    return {
        name: replace(plan, limits=Limits(), chosen=leaner.get(like, plan.chosen)).shaped(
            **CONTENDERS[name].options, width=widths[like], budget=None
        )
        for name, like in sized.items()
    }


def _finish_training(
    folder: TrainingFolder,
    plan: Plan,
    pictures: RunData,
    seed: int,
    progress: Progress,
    say: Callable[[str], None],
) -> None:
    if folder.is_finished():
        say(f"{folder.path.name}: trained already.")
        return
    say(f"{folder.path.name}: width {plan.shaping.width:.2f}.")
    for file in (_FILE, _FACTORED_FILE):
        (folder.path / file).unlink(missing_ok=True)
    with Run(Cluster("none"), folder, progress, say).claiming() as run:
        keras.utils.set_random_seed(seed)
        run.execute(plan, pictures, seed, export=False)


def _export(
    run: RunFolder,
    name: str,
    form: str,
    samples_for: Callable[[keras.Model], np.ndarray],
    progress: Progress,
) -> dict[str, Path]:
    """Writes those of a run's files that are missing, and returns all by their forms."""
    files = {form: run.path / _FILE}
    if form == "compact" and has_summaries(name):
        files.setdefault("factored", run.path / _FACTORED_FILE)
    if missing := [form for form, file in files.items() if not file.exists()]:
        trained = load_model(run.model)
        samples = samples_for(trained)
        for wanted in missing:
            if name == PEER:
                progress("converting")
                write_stock_file(trained, files[wanted], samples)
            else:
                export_tflite(trained, files[wanted], samples, form=wanted, on_step=progress)
    return files


def _warn_of_excess(comparison: Comparison) -> None:
    """A width that the folder recorded may have left no room for what training adds."""
    for row in comparison.rows:
        is_sized = row.name != PEER and CONTENDERS[row.name].width_of == row.name
        if is_sized and row.bytes > comparison.budget:
            warnings.warn(
                f"Once trained, the file of {row.name} is {row.bytes - comparison.budget:,} bytes "
                "over the budget, which it met untrained.",
                FSNetWarning,
                stacklevel=3,
            )
