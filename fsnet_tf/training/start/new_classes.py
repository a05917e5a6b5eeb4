"""Gives a trained model a last layer for other classes."""

from collections.abc import Callable, Sequence
from typing import Any

import keras
import numpy as np

from fsnet_tf.data import Split
from fsnet_tf.data.splits import quoted
from fsnet_tf.evaluation.class_matching import classes_match
from fsnet_tf.networks.described import note_in_description
from fsnet_tf.networks.detector_outputs import MultiboxOutputs, class_count, is_detector
from fsnet_tf.networks.predictor import Predictor
from fsnet_tf.networks.quantization import quantizable_weights
from fsnet_tf.networks.structure import copy_model, is_graph, own_weights, walk


def lacks_classes(given: Predictor, split: Split) -> bool:
    """Whether the data has classes that neither a name nor a position matches with the model's."""
    if not is_graph(given.model) or len(given.model.outputs) != 1 + is_detector(given.model):
        return False
    count = _count_classes(given.model)
    return count + split.has_boxes > 1 and not classes_match(given, count, split)


def with_classes_of(given: Predictor, split: Split, say: Callable[[str], None]) -> Predictor:
    """A class that the model already names keeps its weights."""
    theirs = split.class_names
    known = given.description.class_names if given.description else ()
    sources = [known.index(name) if name in known else None for name in theirs]
    heads, scores = _last_layers(given.model), _count_classes(given.model) + split.has_boxes
    if split.has_boxes:  # The background comes first.
        sources = [0, *(None if source is None else source + 1 for source in sources)]
    try:
        twins = {id(head): _head_for(head, scores, sources) for head in heads}
        model = copy_model(given.model, lambda layer: twins.get(id(layer)))
        count = _count_classes(model)
    except (ValueError, KeyError, TypeError):
        count = None
    if count != len(theirs):
        raise ValueError(
            f"'{split.source}' has other classes than '{given.name}', which can't get new ones: "
            "its scores must come from a last Dense layer or convolution."
        )
    note_in_description(model, class_names=theirs)
    new = [name for name in theirs if name not in known]
    say(f"'{given.name}' gets a new last layer, with the new classes {quoted(new)}.")
    return Predictor(model, given.preparation.pixel_range, given.name)


def _count_classes(model: keras.Model) -> int:
    return class_count(model) if is_detector(model) else model.outputs[0].shape[-1] or 0


def _last_layers(model: keras.Model) -> list[keras.Layer]:
    weighted = [layer for layer in walk(model) if quantizable_weights(layer)]
    if not is_detector(model):
        return weighted[-1:]
    joiner = next(layer for layer in walk(model) if isinstance(layer, MultiboxOutputs))
    class_maps = keras.tree.flatten(joiner.input)[len(joiner.grids) :]
    return [layer for layer in weighted if any(layer.output is x for x in class_maps)]


def _head_for(head: keras.Layer, scores: int, sources: Sequence[int | None]) -> keras.Layer:
    """The head has `scores` for each of its boxes. `sources` say which of them each new one is."""
    config: dict[str, Any] = head.get_config() | {"bias_initializer": "zeros", "trainable": True}
    key = "units" if "units" in config else "filters"
    boxes = config[key] // scores
    twin = type(head).from_config(config | {key: boxes * len(sources)})
    twin.build(head.get_build_config()["input_shape"])
    for old, new in zip(own_weights(head), own_weights(twin), strict=True):
        if old.name in ("kernel", "bias"):  # A summary has no weights of one class alone.
            new.assign(_columns_from(old.numpy(), new.numpy(), boxes, sources))
    return twin


def _columns_from(
    old: np.ndarray, new: np.ndarray, boxes: int, sources: Sequence[int | None]
) -> np.ndarray:
    old, merged = (values.reshape(*values.shape[:-1], boxes, -1) for values in (old, new))
    for place, source in enumerate(sources):
        if source is not None:
            merged[..., place] = old[..., source]
    return merged.reshape(new.shape)
