"""What a model takes as input."""

from collections.abc import Mapping
from typing import Any

import keras
import tensorflow as tf

from fsnet_tf.structure import is_graph


def input_specs(model: keras.Layer) -> Any:
    """Returns a `TensorSpec` for each input, nested as the model takes them, or None.

    A subclassed model declares no inputs, so its specs are those of its first call, with any
    batch size and as float32.
    """
    if is_graph(model):
        inputs = model.input if isinstance(model, keras.Function) else model.inputs
        if isinstance(inputs, list | tuple) and len(inputs) == 1:
            inputs = inputs[0]
        return keras.tree.map_structure(lambda x: tf.TensorSpec(x.shape, x.dtype, x.name), inputs)
    config = model.get_build_config() or {}
    shapes = config.get("input_shape") or next(iter(config.get("shapes_dict", {}).values()), None)
    return _specs_of(shapes) if shapes else None


def _specs_of(shapes: Any) -> Any:
    if isinstance(shapes, Mapping):
        return {key: _specs_of(shape) for key, shape in shapes.items()}
    if all(size is None or isinstance(size, int) for size in shapes):
        return tf.TensorSpec([None, *shapes[1:]], tf.float32)
    return [_specs_of(shape) for shape in shapes]
