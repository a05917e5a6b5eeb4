"""Runs the finished file, on the stock runtime, against Keras."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from ai_edge_litert import schema_py_generated as schema

from fsnet_tf.export import interface
from fsnet_tf.export.checking.spread import OutputError, judge
from fsnet_tf.export.conversion.stock_converter import call_flat
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.sampling import Samples
from fsnet_tf.lite import LiteModel
from fsnet_tf.networks.described import description_of
from fsnet_tf.networks.structure import is_graph

_BATCH = 16
# The runtimes end the process if an int8 sum's scale is this much finer than an operand's.
_FINEST_SUM = 2.0**-19


class DoesNotRunError(ValueError):
    """The converter wrote a file that the runtime stops in."""


@dataclass(frozen=True)
class Reference:
    """Keras's outputs for some of the calibration inputs, batch by batch.

    Attributes:
        samples: how many are different. The last batch is filled up with the first again.
        unseen: how many of them, from the first on, no refinement is fitted on.
        classifies: whether the model says that it is a classifier.
    """

    inputs: list[list[np.ndarray]]
    outputs: list[list[np.ndarray]]
    output_structure: object
    output_names: list[str]
    samples: int
    unseen: int
    classifies: bool


@dataclass(frozen=True)
class Difference:
    samples: int
    max_difference: float
    relative_difference: float
    top1_agreement: float | None
    outputs: tuple[OutputError, ...]
    unseen_samples: int
    unseen_difference: float | None


def run_keras(model: keras.Model, samples: Samples) -> Reference:
    calibration = samples.checked
    inputs = list(calibration.batches(calibration.batch_size(_BATCH)))
    try:
        results = [call_flat(model, calibration.specs, map(tf.constant, x)) for x in inputs]
    except (ValueError, TypeError, tf.errors.InvalidArgumentError) as error:
        raise ValueError(f"The model does not run on `calibration_data`: {error}") from error
    outputs = [[np.asarray(y, np.float64) for y in keras.tree.flatten(r)] for r in results]
    if not all(np.isfinite(y).all() for batch in outputs for y in batch):
        raise ValueError("The model gives NaN or infinite outputs on `calibration_data`.")
    counts, description = (
        (len(calibration.samples), len(samples.unseen.samples)),
        description_of(model),
    )
    classifies = description is not None and description.task == "classification"
    return Reference(inputs, outputs, results[0], _names(model, results[0]), *counts, classifies)


def _names(model: keras.Model, outputs: Any) -> list[str]:
    """A list's entries are named after their layers, which only a graph of layers knows."""
    names = interface.names_of(outputs, "output")
    if interface.is_flat_dict(outputs) or not is_graph(model):
        return names
    layers = [model.layers[-1].name] if isinstance(model, keras.Sequential) else model.output_names
    return list(layers) if len(layers) == len(names) else names


def refuse_dead_sums(graphs: Sequence[Graph]) -> None:
    for graph in graphs:
        for operator in graph.operators:
            if graph.name_of(operator) not in ("ADD", "SUB"):
                continue
            (output,) = operator.outputs
            if graph.tensors[output].type != schema.TensorType.INT8:
                continue
            if graph.scales(output) <= _FINEST_SUM * max(map(graph.scales, operator.inputs)):
                raise ValueError(
                    "A sum in the model is 0 on all of `calibration_data`, as when a ReLU never "
                    "fires, and int8 runtimes crash on that. Check that the data is scaled as "
                    "the model expects, and that training did not fail."
                )


def compare(path: Path, reference: Reference) -> Difference:
    lite = LiteModel(path, use_delegate=False)
    try:
        results = [lite.predict(x if len(x) > 1 else x[0]) for x in reference.inputs]
    except RuntimeError as error:
        raise DoesNotRunError(f"The converted model does not run on LiteRT: {error}") from error
    outputs = [keras.tree.flatten(result) for result in results]
    sides = (_by_output(side, reference) for side in (reference.outputs, outputs))
    pairs = list(zip(*sides, strict=True))
    first, unseen = reference.outputs[0], reference.unseen
    is_classifier = len(first) == 1 and first[0].ndim == 2 and first[0].shape[1] > 1
    same_class = [a.argmax() == b.argmax() for a, b in zip(*pairs[0], strict=False)]
    return Difference(
        samples=reference.samples,
        max_difference=max(
            float(np.abs(a - b).max(initial=0))
            for pair in pairs
            for a, b in zip(*pair, strict=False)
        ),
        relative_difference=max(_relative(*pair) for pair in pairs),
        top1_agreement=float(np.mean(same_class)) if is_classifier else None,
        outputs=tuple(
            judge(name, ours, theirs, reference.classifies)
            for name, (ours, theirs) in zip(reference.output_names, pairs, strict=True)
        ),
        unseen_samples=unseen,
        unseen_difference=max(_relative(a, b, unseen) for a, b in pairs) if unseen else None,
    )


def _by_output(batches: list[list[np.ndarray]], reference: Reference) -> list[list[np.ndarray]]:
    """Regroups [batch][output] as [output][sample], without the samples that only fill up."""
    fed = sum(len(batch[0]) for batch in reference.inputs)
    outputs = [
        [sample for batch in output for sample in np.atleast_1d(batch)]
        for output in zip(*batches, strict=True)
    ]
    return [output[: reference.samples] if len(output) == fed else output for output in outputs]


def _relative(
    expected: list[np.ndarray], actual: list[np.ndarray], first: int | None = None
) -> float:
    """Sample by sample, so that one huge output can't hide the loss of all others."""
    errors = np.array([np.linalg.norm(a - b) for a, b in zip(expected, actual, strict=False)])
    lengths = np.array([np.linalg.norm(a) for a in expected])
    typical = np.median(lengths) or lengths.max() or 1.0
    return float(np.mean((errors / np.maximum(lengths, typical))[:first]))
