"""Adds to a checked file what its clients want around the network, and runs it once more."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import keras
import numpy as np
from ai_edge_litert import schema_py_generated as schema

from fsnet_lite.support.description import BYTE_RANGE
from fsnet_tf.export import detector
from fsnet_tf.export.checking.verification import Reference
from fsnet_tf.export.custom.choice import CustomLayer
from fsnet_tf.export.custom.swap import with_custom_operators
from fsnet_tf.export.editing import drop_unused_codes
from fsnet_tf.export.graph import Graph, add_metadata, set_metadata
from fsnet_tf.export.plan import Plan
from fsnet_tf.export.serialize import serialize
from fsnet_tf.export.targets import inputs, scores, task_metadata
from fsnet_tf.export.targets.pictures import Pixels
from fsnet_tf.lite import LiteModel, metadata
from fsnet_tf.networks.classifier import is_softmax


def finish(
    path: Path,
    model: keras.Model,
    plan: Plan,
    reference: Reference,
    custom: Sequence[CustomLayer],
    say: Callable[[str], None],
) -> bytes:
    """Rewrites the file if it is a detector's, takes pictures in an app, or is for our kernel.

    Returns its bytes. `say` gets a sentence if that changes a classifier's outputs.
    """
    checked = content = path.read_bytes()
    pixels = plan.pixels if plan.wanted.for_apps else None
    if plan.detects or pixels:
        content = _with_ends(content, model, plan, pixels, reference, say)
    if plan.form == "custom":
        content = with_custom_operators(content, custom)
    if content is not checked:
        path.write_bytes(content)
        first = reference.inputs[0]
        LiteModel(path, use_delegate=False).predict(first if len(first) > 1 else first[0])
    return content


def _with_ends(
    content: bytes,
    model: keras.Model,
    plan: Plan,
    pixels: Pixels | None,
    reference: Reference,
    say: Callable[[str], None],
) -> bytes:
    file = schema.ModelT.InitFromPackedBuf(content, 0)
    graph, entry = Graph.all_of(file)[0], metadata.read(content)
    pixel_range = plan.description.pixel_range if plan.description else BYTE_RANGE
    if pixels:
        entry |= _take_colour(graph, pixels.range, plan.io_dtype)
        pixel_range = BYTE_RANGE if plan.io_dtype == "uint8" else pixels.range

    standard, labels = None, None
    if plan.detects:
        entry |= detector.append_ending(file, model, None if plan.raw else plan.suppression)
        labels = _labels(plan, entry["detector"]["classes"])
        standard = None if plan.raw else task_metadata.describe_detector(model.name, pixel_range)
    elif not plan.raw and (labels := _end_in_scores(graph, plan, reference, say)):
        entry |= {"probabilities": True}
        standard = task_metadata.describe_classifier(model.name, pixel_range)
    else:
        names = [graph.tensors[output].name.decode() for output in graph.subgraph.outputs]
        standard = task_metadata.describe_other(model.name, pixel_range, names)

    set_metadata(file, metadata.encode_entry(entry))
    if standard:
        add_metadata(file, task_metadata.NAME, standard)
    drop_unused_codes(file)
    return task_metadata.with_labels(serialize(file), labels) if labels else serialize(file)


def _take_colour(graph: Graph, pixel_range: tuple[float, float], io_dtype: str) -> dict[str, Any]:
    """Returns what `LiteModel` must know in order to take the Keras model's inputs still."""
    facts: dict[str, Any] = {}
    if graph.shape_of(graph.subgraph.inputs[0])[-1] == 1:
        facts["grey"] = True
    if io_dtype == "uint8" and pixel_range != BYTE_RANGE:
        facts["bytes_stand_for"] = list(pixel_range)
    inputs.take_colour(graph, pixel_range)
    return facts


def _labels(plan: Plan, count: int) -> Sequence[str]:
    return plan.description.class_names if plan.description else tuple(map(str, range(count)))


def _end_in_scores(
    graph: Graph, plan: Plan, reference: Reference, say: Callable[[str], None]
) -> Sequence[str] | None:
    """Returns the labels, or None if the model is no classifier."""
    output, *others = graph.subgraph.outputs
    shape = graph.shape_of(output)
    if others or len(shape) < 2 or np.prod(shape) != shape[-1]:
        return None
    labels = _labels(plan, shape[-1])
    values = np.concatenate([batch[0] for batch in reference.outputs])
    has_scores = scores.ends_in_scores(graph) or is_softmax(values)
    if len(labels) == 1:
        return labels if has_scores else None
    if len(labels) > shape[-1] or not has_scores:
        each_alone = plan.multi_label and shape[-1] > 1
        scores.append_scores(graph, each_alone)
        say(_added(each_alone, shape[-1]))
    if not plan.description:
        say(
            "The file's labels are numbers. `class_names`, or a labels.txt beside the model that "
            "`fsnet export` reads, names them."
        )
    return labels


def _added(each_alone: bool, outputs: int) -> str:
    if each_alone:
        return "Export added a sigmoid to each output, since a picture may have several labels."
    if outputs == 1:
        return "Export turned the one output into a score for each of two classes."
    return (
        "Export added a softmax, so the scores add up to 1. If a picture may have several labels, "
        "pass multi_label=True, or --multi-label."
    )
