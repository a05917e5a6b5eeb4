"""Stores a converted file's layers in the form that was asked for."""

from dataclasses import dataclass
from typing import Any

import keras

from fsnet_lite.support.arguments import one_of
from fsnet_tf.export.custom.choice import CustomLayer
from fsnet_tf.export.forms.factored.storing import store_factored
from fsnet_tf.export.forms.for_the_kernel import store_for_the_kernel
from fsnet_tf.export.forms.matching import find_matches, summaries_of
from fsnet_tf.export.forms.rewrite import rewrite
from fsnet_tf.export.forms.stored_layer import StoredLayer
from fsnet_tf.export.graph import Graph
from fsnet_tf.networks.calibration import Calibration
from fsnet_tf.summary.four_bits import check_bits, is_on_levels

FORMS = ("compact", "expanded", "factored", "custom")


@dataclass(frozen=True)
class Storage:
    """Names of layers.

    Attributes:
        missed: FS layers that the converter altered, so that they stay as it stored them.
        untuned: layers that were rounded to 4 bits without having been trained for that.
        custom: not names, but the shared codes of the layers that will become our operator.
    """

    layers: tuple[StoredLayer, ...]
    gathered: tuple[str, ...]
    missed: tuple[str, ...]
    untuned: tuple[str, ...] = ()
    custom: tuple[CustomLayer, ...] = ()


def check_form(form: str, bits: int) -> None:
    one_of(form, FORMS, "form")
    if check_bits(bits) == 4 and form not in ("factored", "custom"):
        raise ValueError(
            f'A {form} file holds only 8-bit weights: use form="factored" for 4 bits. '
            f"Received: form={form!r}, bits={bits}"
        )


def store_layers(
    file: Any,
    model: keras.Model,
    form: str,
    bits: int,
    calibration: Calibration,
    for_npu: bool = False,
) -> Storage:
    """Rewrites the unpacked file in place. For the factored form its shapes must be fixed.

    An NPU takes only constant kernels, and only small strides.
    """
    summaries = summaries_of(model, with_plain_layers=form in ("factored", "custom"))
    matches, unmatched = find_matches(Graph.all_of(file), summaries)
    missed = tuple(summary.name for summary in unmatched if summary.layout.ratio > 1)
    custom: list[CustomLayer] = []
    if form == "custom":
        layers, custom = store_for_the_kernel(matches, bits)
    elif form == "factored":
        layers = store_factored(file, matches, bits, calibration, for_npu)
    else:
        names = (match.summary.name for match in rewrite(matches, form))
        return Storage((), tuple(dict.fromkeys(names)), missed)
    gathered = (layer.name for layer in layers if layer.stored_as == "gathered")
    untuned = (
        layer.name
        for layer, match in zip(layers, matches, strict=True)
        if layer.bits == 4 and not is_on_levels(match.summary.by_step())
    )
    return Storage(
        tuple(layers),
        (*dict.fromkeys(gathered),),
        missed,
        (*dict.fromkeys(untuned),),
        tuple(custom),
    )
