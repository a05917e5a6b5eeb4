"""`fsnet export`"""

import argparse
import warnings
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from fsnet_lite.support.errors import FSNetWarning
from fsnet_lite.support.progress import Progress
from fsnet_tf.detection import Suppression
from fsnet_tf.export import export_tflite
from fsnet_tf.export.feeding import feed
from fsnet_tf.export.wanted import wanted_file
from fsnet_tf.networks.described import description_of
from fsnet_tf.networks.loading import load_model
from fsnet_tf.networks.multi_label import was_saved_with_a_binary_loss


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    thresholds = _thresholds(arguments)
    model = load_model(arguments.model)
    multi_label = arguments.multi_label or was_saved_with_a_binary_loss(arguments.model)
    postprocess: bool | Suppression | None = False if arguments.raw else None
    if thresholds:
        target = wanted_file(description_of(model), arguments.target).target
        postprocess = replace(target.suppression if target else Suppression(), **thresholds)
    out = Path(arguments.out or Path(arguments.model).with_suffix(".tflite")).expanduser()
    _refuse_overwriting("--out", out, arguments)
    if arguments.c_array:
        _refuse_overwriting("--c-array", Path(arguments.c_array).expanduser(), arguments)
    pixel_range = arguments.range and tuple(arguments.range)
    model, images, assumed, doubts = feed(
        model, arguments.data, pixel_range, arguments.skip_damaged, arguments.model, progress
    )
    try:
        result = export_tflite(
            model,
            out,
            images,
            target=arguments.target,
            form=arguments.form,
            bits=arguments.bits,
            io_dtype=arguments.io_dtype,
            keep_float=arguments.keep_float,
            postprocess=postprocess,
            c_array=arguments.c_array,
            firmware=arguments.firmware,
            refine=not arguments.no_refine,
            multi_label=multi_label or None,
            prefer=arguments.prefer,
            processor=arguments.processor,
            on_step=progress,
        )
    except ValueError as error:
        cause = str(error).replace("`calibration_data`", f"'{arguments.data}'")
        raise ValueError(f"Can't export '{arguments.model}'. {cause}") from error
    for doubt in doubts:
        warnings.warn(doubt, FSNetWarning, stacklevel=1)
    text = "\n\n".join(filter(None, [result.table(), "\n".join(assumed), str(result)]))
    return result.to_dict() | ({"assumed": assumed} if assumed else {}), text


def _refuse_overwriting(flag: str, out: Path, arguments: argparse.Namespace) -> None:
    for source in (arguments.model, arguments.data):
        path = Path(source).expanduser()
        if out.exists() and path.exists() and out.samefile(path):
            raise ValueError(f"{flag} would overwrite the input '{source}'.")


def _thresholds(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {
        f.name: v for f in fields(Suppression) if (v := getattr(arguments, f.name)) is not None
    }
    if arguments.raw and given:
        raise ValueError("--raw suppresses nothing, so it takes no threshold or most detections.")
    return given
