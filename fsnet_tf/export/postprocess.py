"""Ends a detector's file in `TFLite_Detection_PostProcess`, which decodes and suppresses.

On T threads that operator skips the class of index T (TensorFlow's issue 56058), and orders equal
scores by the thread that found them. Neither can happen with two classes, so each pair of classes
gets an operator of its own, and the best of all their detections are gathered afterwards.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema
from flatbuffers import flexbuffers

from fsnet_lite.detection.decoding import OFFSET_SCALES
from fsnet_lite.runtime.suppression import OPERATOR, SAFE_CLASSES
from fsnet_tf.detection import Grid, Suppression, default_boxes
from fsnet_tf.export.editing import Editor
from fsnet_tf.export.graph import Graph

# In the operator's order, which is the one that Android's samples read.
OUTPUTS = ("boxes", "classes", "scores", "count")

# As int16 the default boxes take half the bytes, and are exact to a hundredth of a pixel.
_DEFAULT_BOX_STEP = 2.0**-14
# Offsets are divided by their scales, so with these they move no box.
_NO_OFFSETS = (1e30,) * 4


def append_postprocess(file: Any, grids: Sequence[Grid], suppression: Suppression) -> None:
    """The file's outputs must be the offsets, then the probabilities."""
    graph = Graph(file, file.subgraphs[0])
    editor = Editor(graph)
    offsets, probabilities = (_unconverted(graph, int(i)) for i in graph.subgraph.outputs)
    codes = np.round(default_boxes(grids) / _DEFAULT_BOX_STEP).astype(np.int16)
    defaults = editor.as_float(graph.add_constant(codes, [_DEFAULT_BOX_STEP]))
    offsets = editor.as_float(offsets)
    columns = graph.shape_of(probabilities)[-1]  # The first is the background.
    found = []
    for first in range(1, columns, SAFE_CLASSES):
        scores = editor.slice(probabilities, 2, first, min(SAFE_CLASSES, columns - first))
        found.append(_suppress(graph, [offsets, editor.as_float(scores), defaults], suppression))
    _set_outputs(graph, found[0] if len(found) == 1 else _best_of(editor, found, suppression))
    for tensor in graph.tensors:
        tensor.shapeSignature = None  # The operator takes one picture at a time.


def _unconverted(graph: Graph, output: int) -> int:
    """Drops the step from int8 to the file's type, since tflite-micro slices no uint8."""
    last = graph.producer_of(output)
    if last is None or graph.name_of(last) not in ("QUANTIZE", "DEQUANTIZE"):
        return output
    graph.subgraph.operators.remove(last)
    return int(last.inputs[0])


def _suppress(
    graph: Graph,
    inputs: Sequence[int],
    suppression: Suppression,
    scales: Sequence[float] = OFFSET_SCALES,
) -> list[int]:
    """Adds the operator, on offsets, scores and default boxes, and returns its `OUTPUTS`."""
    most = int(suppression.max_detections)
    shapes = ((1, most, 4), (1, most), (1, most), (1,))
    outputs = [graph.add_tensor(shape, np.float32) for shape in shapes]
    options = {
        "num_classes": graph.shape_of(inputs[1])[-1],
        "max_detections": most,
        "detections_per_class": most,
        "max_classes_per_detection": 1,
        "use_regular_nms": True,  # Class by class, as `detection.decode` does it.
        "nms_score_threshold": float(suppression.score_threshold),
        "nms_iou_threshold": float(suppression.iou_threshold),
    }
    options |= {f"{axis}_scale": scale for axis, scale in zip("yxhw", scales, strict=True)}
    Editor(graph).add_custom(OPERATOR, inputs, outputs, bytes(flexbuffers.Dumps(options)))
    return outputs


def _best_of(editor: Editor, found: Sequence[Sequence[int]], suppression: Suppression) -> list[int]:
    """Returns the `OUTPUTS` that one operator for all classes gives on one thread."""
    graph = editor.graph

    def table(rows: Sequence[int], *cell: int) -> int:
        """Its first row is zeros, for the places that no detection fills."""
        return editor.concatenate([graph.add_constant(np.zeros((1, 1, *cell), "f4")), *rows], 1)

    boxes, classes, scores, _ = map(list, zip(*found, strict=True))
    for group in range(1, len(found)):
        first = graph.add_constant(np.array([group * SAFE_CLASSES], np.float32))
        classes[group] = editor.add(
            "ADD", [classes[group], first], graph.add_tensor_like(classes[group])
        )
    all_boxes = table(boxes, 4)
    rows, best_scores, count = _best_rows(editor, all_boxes, table(scores), suppression)
    best_boxes = editor.add("GATHER", [all_boxes, rows], graph.add_tensor_like(boxes[0]), axis=1)
    best_classes = editor.add(
        "GATHER", [table(classes), rows], graph.add_tensor_like(classes[0]), axis=1
    )
    return [best_boxes, best_classes, best_scores, count]


def _best_rows(
    editor: Editor, boxes: int, scores: int, suppression: Suppression
) -> tuple[int, int, int]:
    """Returns the rows of the best scores, those scores, and their count.

    tflite-micro has no TOPK_V2, so the operator sorts once more. Row i is given a box of side 1
    round y = i. No two of those overlap, and each box that comes out tells its row.
    """
    graph, most = editor.graph, suppression.max_detections
    rows = graph.shape_of(scores)[1]
    places = np.array([(row, 0, 1, 1) for row in range(rows)], np.float32)
    if rows <= np.iinfo(np.int16).max:
        defaults = editor.as_float(graph.add_constant(places.astype(np.int16), [1.0]))
    else:
        defaults = graph.add_constant(places)
    inputs = [boxes, editor.reshape(scores, (1, rows, 1)), defaults]
    corners, _, best_scores, count = _suppress(graph, inputs, suppression, _NO_OFFSETS)
    bottoms = editor.reshape(editor.slice(corners, 2, 2, 1), (most,))
    return editor.add("CAST", [bottoms], graph.add_tensor((most,), np.int32)), best_scores, count


def _set_outputs(graph: Graph, outputs: Sequence[int]) -> None:
    graph.subgraph.outputs = list(outputs)
    signature = graph.model.signatureDefs[0]
    signature.outputs = []
    for name, index in zip(OUTPUTS, outputs, strict=True):
        entry = schema.TensorMapT()
        entry.name = graph.tensors[index].name = name.encode()
        entry.tensorIndex = index
        signature.outputs.append(entry)
