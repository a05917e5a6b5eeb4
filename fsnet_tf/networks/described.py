"""Keeps a `Description` inside a Keras model.

It is a layer's config, because that outlives saving, loading and every copy of the model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import keras

from fsnet_lite.support.description import BYTE_RANGE, Description
from fsnet_tf.networks.detector_outputs import class_count, is_detector
from fsnet_tf.networks.model_checks import require_built
from fsnet_tf.networks.multi_label import has_a_binary_loss
from fsnet_tf.networks.signature import input_specs
from fsnet_tf.networks.structure import copy_model, is_graph


@keras.saving.register_keras_serializable(package="fsnet_tf")
class Described(keras.Layer):
    """A model's first layer, which passes its input on."""

    def __init__(self, description: Description | Mapping[str, Any], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if not isinstance(description, Description):
            description = Description.from_dict(description)
        self.description = description

    def call(self, inputs: Any) -> Any:
        return inputs

    def compute_output_shape(self, input_shape: Any) -> Any:
        return input_shape

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"description": self.description.to_dict()}


def describe(
    model: keras.Model,
    class_names: Sequence[str],
    *,
    pixel_range: tuple[float, float] = BYTE_RANGE,
    resize: str = "stretch",
) -> keras.Model:
    """Returns a new, uncompiled model whose files carry its class names and preprocessing.

    A model that was trained for a target or for 4 bits stays so, and one that was compiled with
    a binary crossentropy is noted to have several labels a picture.

    Args:
        model: a classifier or a detector with one input of pictures.
        class_names: in the order of the model's outputs.
        pixel_range: the input values that the model takes for black and white.
        resize: how a picture gets the input's size: "stretch", "crop", "middle", "pad", "bilinear"
            or "nearest", as in `Description`. Keras's `image_dataset_from_directory` is "bilinear".

    >>> model = keras.Sequential([keras.Input((1, 1, 3)), keras.layers.Dense(2)])
    >>> description_of(describe(model, ["cat", "dog"])).class_names
    ('cat', 'dog')
    """
    require_built(model)
    names: Any = class_names
    task = "detection" if is_detector(model) else "classification"
    if task == "detection" and resize != "stretch":
        raise ValueError(f'A detector needs resize="stretch". Received: resize={resize!r}')
    description = Description(names, pixel_range, resize, task)
    if earlier := _described_layer(model):
        kept = ("target", "bits", "multi_label")
        description = replace(description, **{x: getattr(earlier.description, x) for x in kept})
    if has_a_binary_loss(model) and model.outputs[0].shape[-1] > 1:
        description = replace(description, multi_label=True)
    described = with_description(copy_model(model), description)
    if description_of(described) is None:
        raise ValueError(
            f"There are {len(description.class_names)} class names, but the output of "
            f"'{model.name}' has the shape {described.output_shape}."
        )
    return described


def with_description(
    network: keras.Model,
    description: Description,
    shape: Sequence[int | None] | None = None,
    before: Sequence[keras.Layer] = (),
) -> keras.Model:
    """Returns a model that shares the network's layers, and runs those of `before` first."""
    specs = keras.tree.flatten(input_specs(network))
    if len(specs) != 1 or specs[0] is None:
        raise ValueError(f"The model '{network.name}' must have one input, of a known shape.")
    shape = tuple(shape or specs[0].shape[1:])
    if (first := _described_layer(network)) and not before and shape == specs[0].shape[1:]:
        first.description = description
        return network
    x = images = keras.Input(shape, name="images")
    for layer in (Described(description, name="description"), *before):
        x = layer(x)
    return keras.Model(images, network(x), name=network.name)


def description_of(model: keras.Layer) -> Description | None:
    """Returns the `class_names`, `pixel_range` and `resize` that a model records, or None.

    It is also None if the model has since been given other preprocessing or other classes.

    Args:
        model: any Keras model. Those from `describe` and `training.train` have such a record.

    >>> description_of(keras.Sequential([keras.Input((4,)), keras.layers.Dense(2)])) is None
    True
    """
    if (layer := _described_layer(model)) is None:
        return None
    description: Description = layer.description
    count = len(description.class_names)
    if description.task == "detection":
        return description if is_detector(model) and class_count(model) == count else None
    sizes = [output.shape[-1] for output in model.outputs]
    return description if sizes == [count] or (sizes, count) == ([1], 2) else None


def note_in_description(model: keras.Model, **facts: Any) -> None:
    """Changes these fields of the model's description, if it has one."""
    if layer := _described_layer(model):
        layer.description = replace(layer.description, **facts)


def _described_layer(layer: keras.Layer) -> Described | None:
    while is_graph(layer) and len(layer.inputs) == 1:
        inner = (x for x in layer.layers if not isinstance(x, keras.layers.InputLayer))
        layer = next(inner, None)
    return layer if isinstance(layer, Described) else None
