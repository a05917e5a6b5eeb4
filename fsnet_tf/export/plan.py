"""Settles what an export will make of this model, once the wanted file and the data are known."""

from dataclasses import dataclass, replace
from typing import Any

import keras
import tensorflow as tf

from fsnet_lite.support.description import Description
from fsnet_tf.detection import Suppression, is_detector
from fsnet_tf.export.forms.fixed_shapes import with_fixed_shapes
from fsnet_tf.export.targets.pictures import Pixels, pixels_of, with_black_and_white
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.networks.calibration import Calibration
from fsnet_tf.networks.described import description_of
from fsnet_tf.networks.multi_label import has_a_binary_loss


@dataclass(frozen=True)
class Plan:
    """What the file will be.

    Attributes:
        calibration: with the shapes that the file takes.
        description: the model's, with the target and the bits that are really used.
        pixels: how the model takes pictures, if it takes any and there is a target.
        raw: whether the file ends where the model does, with no suppression or softmax.
        multi_label: whether each of a classifier's outputs is a question of its own.
    """

    wanted: WantedFile
    form: str
    io_dtype: str
    calibration: Calibration
    description: Description | None
    pixels: Pixels | None
    detects: bool
    raw: bool
    suppression: Suppression
    multi_label: bool


def plan_export(
    model: keras.Model,
    calibration: Calibration,
    wanted: WantedFile,
    postprocess: bool | Suppression | None,
    named: Description | None = None,
    multi_label: bool | None = None,
) -> Plan:
    """`named` takes the place of the model's description. The rest are as in `export_tflite`."""
    target, form = wanted.target, wanted.form_of(model)
    description, detects = description_of(model), is_detector(model)
    _check_postprocess(postprocess, model, wanted.for_apps)
    if form == "custom" and not (target and target.form == form):
        raise ValueError(
            'Only the target "micro-kernel" runs the custom form. '
            f"Received: form={form!r}, target={wanted.target_name!r}"
        )

    if target and target.fixed_shapes:
        calibration = with_fixed_shapes(_with_free_batch(calibration))
    elif form == "factored":
        calibration = with_fixed_shapes(calibration)
    pixels = pixels_of(calibration, description) if target else None
    if pixels and not pixels.is_a_guess:
        calibration = with_black_and_white(calibration, pixels.range)
    elif detects and description:
        calibration = with_black_and_white(calibration, description.pixel_range)

    if multi_label is None:
        multi_label = bool(description and description.multi_label) or (
            has_a_binary_loss(model) and not detects
        )
    if description := named or description:
        description = replace(description, **wanted.record(), multi_label=multi_label or None)
    suppression = target.suppression if target else Suppression()
    return Plan(
        wanted=wanted,
        form=form,
        io_dtype=wanted.dtype_for(takes_pictures=pixels is not None),
        calibration=calibration,
        description=description,
        pixels=pixels,
        detects=detects,
        raw=postprocess is False,
        suppression=postprocess if isinstance(postprocess, Suppression) else suppression,
        multi_label=multi_label,
    )


def _check_postprocess(postprocess: Any, model: keras.Model, for_apps: bool) -> None:
    if not isinstance(postprocess, bool | Suppression | None):
        raise ValueError(
            "`postprocess` must be True, False or a `detection.Suppression`. "
            f"Received: postprocess={postprocess!r}"
        )
    is_about_scores = for_apps and isinstance(postprocess, bool)
    if postprocess is not None and not is_detector(model) and not is_about_scores:
        raise ValueError(f"`postprocess` is for detectors, and '{model.name}' is none.")


def _with_free_batch(calibration: Calibration) -> Calibration:
    def free(spec: tf.TensorSpec) -> tf.TensorSpec:
        return tf.TensorSpec([None, *spec.shape[1:]], spec.dtype, spec.name)

    return replace(calibration, specs=keras.tree.map_structure(free, calibration.specs))
