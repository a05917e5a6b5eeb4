"""Tells how a factored file would store a model's layers, without converting the model."""

from typing import Any

import keras

from fsnet_tf.export.custom.choice import stored_for_the_kernel
from fsnet_tf.export.forms.factored.choice import choose, unfactored
from fsnet_tf.export.forms.factored.convolution import Convolution, evenly_spaced
from fsnet_tf.export.forms.gather_plan import plan_gather
from fsnet_tf.export.forms.matching import has_summary, summary_of
from fsnet_tf.export.forms.stored_layer import StoredLayer
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.layers.geometry import geometry_of
from fsnet_tf.networks.layer_calls import Call, calls_of
from fsnet_tf.summary.layout import SummaryLayout


def forecast(
    model: keras.Model, specs: Any, wanted: WantedFile
) -> list[tuple[keras.Layer, StoredLayer]] | None:
    """Has an entry for each call of a layer, or is None if `specs` leave a size unknown."""
    if (calls := calls_of(model, specs, has_summary)) is None:
        return None
    layouts = [summary_of(call.layer).layout for call in calls]
    if wanted.usual_form == "custom":
        return [
            (call.layer, stored_for_the_kernel(call.layer.name, layout, wanted.bits))
            for call, layout in zip(calls, layouts, strict=True)
        ]
    convolutions = {
        i: _convolution_of(call, spaced[0])
        for i, call in enumerate(calls)
        if (spaced := evenly_spaced(layouts[i]))
    }
    chosen = choose(list(convolutions.values()), wanted.bits, wanted.goal)
    choices = dict(zip(convolutions, chosen, strict=True))
    return [
        (
            layer,
            choices[i].describe(layer.name)
            if i in choices
            else unfactored(
                layer.name, layouts[i], not wanted.for_npu and bool(plan_gather(layouts[i], 1))
            ),
        )
        for i, (layer, *_) in enumerate(calls)
    ]


def _convolution_of(call: Call, layout: SummaryLayout) -> Convolution:
    conv = geometry_of(call.layer)
    shape = conv.image_shape(call.input_shape)
    return Convolution(layout, shape, conv.strides, conv.dilations, conv.padding == "same")
