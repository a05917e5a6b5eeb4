"""`compare`: sizes, trains, exports and measures each network, and keeps what has finished."""

import functools
import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import keras
import numpy as np

from fsnet_lite.support.arguments import one_of, positive_int
from fsnet_lite.support.errors import FSNetWarning
from fsnet_lite.support.progress import Progress, ignore_progress
from fsnet_tf.compression.budgets.parsing import parse_budget
from fsnet_tf.data import Source, open_source
from fsnet_tf.export import export_tflite
from fsnet_tf.export.sources import calibration_inputs
from fsnet_tf.export.wanted import wanted_file
from fsnet_tf.lite import delegate_path
from fsnet_tf.networks.described import note_in_description
from fsnet_tf.networks.loading import load_model
from fsnet_tf.training import Recipe, evaluate, train
from fsnet_tf.training.comparison.contenders import CONTENDERS, NETWORKS
from fsnet_tf.training.comparison.measuring import measure_rows
from fsnet_tf.training.comparison.results import Comparison
from fsnet_tf.training.comparison.sizing import widths_for
from fsnet_tf.training.loop.run_folder import RunFolder
from fsnet_tf.training.loop.work_folder import WorkFolder, differences
from fsnet_tf.training.recipes import recipe_named, settings_of
from fsnet_tf.training.start.defaults import resnet_ratio
from fsnet_tf.training.start.network_choice import choose, default_network
from fsnet_tf.training.tasks.classification import Classification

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
            `training.train` chooses: photonets for pictures of over 64 pixels, or else ResNet-20.
        seeds: how many runs each network gets.
        split: the one to measure on: "test", or "validation", the default if there is no test.
        recipe: a `Recipe` or a key of `training.RECIPES`; by default the networks' own.
        target, bits: as in `training.train`, for every network. Without them the files are
            compact, and each FS network's factored file is measured beside that.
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
    names, destination = _checked_names(networks), wanted_file(target=target, bits=bits)
    folder = WorkFolder(out, "comparison.png", "comparison.json")
    earlier = (folder.read_record() or {}).get("settings", {})
    model = None if depth is None else f"resnet{positive_int(depth, 'depth')}"
    if destination.usual_form == "compact" and any(
        CONTENDERS[name].has_summaries for name in names
    ):
        delegate_path()  # The timing needs it, so its absence must not show only after training.
    progress("listing the pictures")
    source = open_source(data, skip_damaged=skip_damaged, progress=progress)
    pictures, validation = source.for_training()
    if pictures.has_boxes:
        raise ValueError(f"'{source.name}' has boxes, and only classifiers can be compared.")
    split = _split_to_measure(source, split)
    shared = {} if stem_stride is None else {"stem_stride": stem_stride}
    model = model or default_network(pictures, shared, recipe, changes.get("size"), earlier)
    choice = choose(model, {"budget": budget}, pictures, destination.bits, earlier, on_message)
    recipe = recipe_named(recipe or choice.recipe or "quick").changed(**changes)
    recipe = replace(recipe, size=recipe.size or choice.size)
    model, ratio = choice.name, resnet_ratio(earlier)
    settings = {
        "budget": budget,
        "model": model,
        **shared,
        **{key: value for key, value in destination.record().items() if value},
    }
    settings |= settings_of(recipe)
    settings |= {"ratio": ratio} if ratio == "auto" else {}
    settings |= {"classes": pictures.class_names, "pictures": (len(pictures), len(validation))}
    settings |= {"labels": (pictures.digest(), validation.digest())}

    def options_of(name: str, width: float) -> dict[str, Any]:
        return {"ratio": ratio, **CONTENDERS[name].options, **shared, "width": width}

    def build(name: str, width: float) -> keras.Model:
        network = Classification(model, options_of(name, width), recipe, pictures).model
        note_in_description(network, **destination.record())
        return network

    reading: dict[str, Any] = {"skip_damaged": skip_damaged}
    measure = functools.partial(evaluate, data=data, split=split, progress=progress, **reading)
    samples_for = functools.partial(calibration_inputs, source=data, **reading)
    folder.refuse_to_join(source)
    with folder.locked():
        size = functools.partial(
            widths_for, budget=budget, build=build, wanted=destination, progress=progress
        )
        widths = _settle_widths(folder, settings, names, size)
        files: dict[tuple[str, str], list[Path]] = defaultdict(list)
        for seed in range(seeds):
            for name in names:
                options = options_of(name, widths[name]) | {"recipe": recipe, **reading}
                options |= {key: value for key, value in destination.record().items() if value}
                run = RunFolder(folder.path / f"{name}-seed{seed}")
                _finish_training(run, model, data, options, seed, progress, on_message)
                for form, file in _export(
                    run, name, destination.usual_form, samples_for, progress
                ).items():
                    files[name, form].append(file)
        rows, count = measure_rows(files, destination.usual_form, widths, measure, progress)
        comparison = Comparison(rows, budget, split, count, folder.picture)
        comparison.draw()
    _warn_of_excess(comparison)
    return comparison


def _checked_names(networks: Sequence[str]) -> list[str]:
    names = [networks] if isinstance(networks, str) else list(dict.fromkeys(networks))
    if not names:
        raise ValueError(f"`networks` must name some of {NETWORKS}. Received: networks={networks}")
    return [one_of(name, NETWORKS, "networks") for name in names]


def _split_to_measure(source: Source, split: str | None) -> str:
    split = split or ("test" if source.has("test") else "validation")
    if one_of(split, ("test", "validation"), "split") == "test":
        source.split(split)
    return split


def _settle_widths(
    folder: WorkFolder,
    settings: Mapping[str, Any],
    names: Sequence[str],
    size: Callable[[Sequence[str]], dict[str, float]],
) -> dict[str, float]:
    """Takes the widths that the folder has recorded, and finds the others."""
    record = folder.read_record()
    ours = (folder.record, folder.picture, *folder.path.glob("*-seed[0-9]*"))
    if record is None and (taken := [path for path in ours if path.exists()]):
        raise FileExistsError(f"'{taken[0]}' is not this comparison's. Choose another folder.")
    if record and (changes := differences(record["settings"], settings)):
        raise ValueError(
            f"'{folder.path}' holds a comparison with other settings: {changes}. "
            "Repeat its command to resume it, or choose another folder."
        )
    widths = record["widths"] if record else {}
    sized = {name: CONTENDERS[name].width_of for name in names}
    widths |= size([name for name in dict.fromkeys(sized.values()) if name not in widths])
    folder.write_record({"settings": settings, "widths": widths})
    return {name: widths[sized[name]] for name in names}


def _finish_training(
    run: RunFolder,
    model: str,
    data: str | os.PathLike[str],
    options: Mapping[str, Any],
    seed: int,
    progress: Progress,
    say: Callable[[str], None],
) -> None:
    if run.is_finished():
        say(f"{run.path.name}: trained already.")
    else:
        say(f"{run.path.name}: width {options['width']:.2f}.")
        for file in (_FILE, _FACTORED_FILE):
            (run.path / file).unlink(missing_ok=True)
        train(
            model,
            data,
            run.path,
            seed=seed,
            export=False,
            distribute="none",
            progress=progress,
            on_message=say,
            **options,
        )


def _export(
    run: RunFolder,
    name: str,
    form: str,
    samples_for: Callable[[keras.Model], np.ndarray],
    progress: Progress,
) -> dict[str, Path]:
    """Writes those of a run's files that are missing, and returns all by their forms."""
    files = {form: run.path / _FILE}
    if CONTENDERS[name].has_summaries:
        files.setdefault("factored", run.path / _FACTORED_FILE)
    if missing := [form for form, file in files.items() if not file.exists()]:
        trained = load_model(run.model)
        samples = samples_for(trained)
        for wanted in missing:
            export_tflite(trained, files[wanted], samples, form=wanted, on_step=progress)
    return files


def _warn_of_excess(comparison: Comparison) -> None:
    """A width that the folder recorded may have left no room for what training adds."""
    for row in comparison.rows:
        if CONTENDERS[row.name].width_of == row.name and row.bytes > comparison.budget:
            warnings.warn(
                f"Once trained, the file of {row.name} is {row.bytes - comparison.budget:,} bytes "
                "over the budget, which it met untrained.",
                FSNetWarning,
                stacklevel=3,
            )
