"""Finds the layers that ruin an output, or that stop the runtime, by trying other files."""

import bisect
import functools
import re
import tempfile
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from fsnet_tf.export import interface
from fsnet_tf.export.building import Built
from fsnet_tf.export.checking.spread import RUINOUS_ERROR, OutputError
from fsnet_tf.export.checking.verification import DoesNotRunError, Reference, compare
from fsnet_tf.export.conversion.float_file import FloatFile
from fsnet_tf.export.conversion.refusals import named
from fsnet_tf.export.conversion.scopes import Scopes
from fsnet_tf.export.conversion.stock_converter import input_key, output_key, outputs_of
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.serialize import serialize

# Well below the limit, so that the layers found are a cure, and do not just hide the warning.
_CURED_ERROR = RUINOUS_ERROR / 2
_MOST_LAYERS_TO_PRUNE = 12


class Cause(NamedTuple):
    """Why an output is ruined.

    Attributes:
        at_eight_bits: the worst column's error with 8-bit weights, if most of it is the 4 bits'.
        layers: otherwise, what `_layers_to_keep_float` found.
    """

    at_eight_bits: float | None = None
    layers: Sequence[str] | None = None


def find_cause(
    built: Built, kept: Collection[str], reference: Reference, errors: Sequence[OutputError]
) -> Cause:
    if built.storage.untuned:
        trial = _errors_of(built.at_eight_bits(), reference)
        ours, theirs = (_in_ruined_columns(some, errors) for some in (errors, trial))
        if np.square(theirs).sum() < np.square(ours).sum() / 2:
            return Cause(at_eight_bits=max(theirs))
    return Cause(layers=_layers_to_keep_float(built.plain.floats, kept, reference, errors))


def _in_ruined_columns(trial: Sequence[OutputError], errors: Sequence[OutputError]) -> list[float]:
    return [
        new.column_errors[column] or 0
        for old, new in zip(errors, trial, strict=True)
        for column in old.ruined_columns
    ]


def _layers_to_keep_float(
    files: FloatFile, kept: Collection[str], reference: Reference, errors: Sequence[OutputError]
) -> list[str] | None:
    """Returns few layers that cure the ruined columns, in the order in which they run.

    The list is empty if a plain int8 file with float32 inputs and outputs is sound already, and
    None if not even a float32 file is.
    """

    @functools.cache
    def cures(layers: tuple[str, ...]) -> bool:
        trial = _errors_of(files.to_int8("float32", {*kept, *layers}), reference)
        return max(_in_ruined_columns(trial, errors)) <= _CURED_ERROR

    layers = tuple(name for name in files.layers if name not in kept)
    end = bisect.bisect_left(range(len(layers) + 1), True, key=lambda n: cures(layers[:n]))
    if end > len(layers):
        return None
    count = bisect.bisect_left(range(end), True, key=lambda n: cures(layers[end - n : end]))
    needed = layers[end - count : end]
    for layer in needed[1:-1] if len(needed) <= _MOST_LAYERS_TO_PRUNE else ():
        if cures(others := tuple(name for name in needed if name != layer)):
            needed = others
    return list(needed)


def why_it_does_not_run(converted: bytes, scopes: Scopes, reference: Reference) -> str | None:
    """Runs the converter's own file, whose tensors still have the names that lead to a layer."""
    try:
        _errors_of(converted, reference)
    except DoesNotRunError as error:
        if node := re.search(r"Node number (\d+)", str(error)):
            graph = Graph.all_of(schema.ModelT.InitFromPackedBuf(converted, 0))[0]
            if int(node[1]) >= len(graph.operators):  # A delegate's node, which is no layer's.
                return None
            layer = scopes.layer_of(graph, graph.operators[int(node[1])], outputs_of(graph))
            return (
                f"TensorFlow's converter turns the layer {named(layer)} into something that "
                "LiteRT can't run. Replace that step, or move it out of the model."
            )
    return None


def _errors_of(content: bytes, reference: Reference) -> tuple[OutputError, ...]:
    file = schema.ModelT.InitFromPackedBuf(content, 0)
    inputs, outputs = range(len(reference.inputs[0])), range(len(reference.outputs[0]))
    interface.set_order_and_names(file, [*map(input_key, inputs)], [*map(output_key, outputs)])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trial.tflite")
        path.write_bytes(serialize(file))
        return compare(path, reference).outputs
