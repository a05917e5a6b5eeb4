"""Ends a classifier's file in scores from 0 to 1, one for each class."""

from fsnet_tf.export.editing import Editor, set_boundary
from fsnet_tf.export.graph import Graph

_COPIES = ("QUANTIZE", "DEQUANTIZE", "RESHAPE", "SQUEEZE")
# An int8 SOFTMAX or LOGISTIC must have these levels.
_SCALE, _INT8_ZERO = 1 / 256, -128
# The runtimes end the process on a SOFTMAX of logits with a much finer scale.
_FINEST_LOGITS = 1e-6


def ends_in_scores(graph: Graph) -> bool:
    last = graph.producer_of(_before_copies(graph, graph.subgraph.outputs[0]))
    return last is not None and graph.name_of(last) in ("SOFTMAX", "LOGISTIC")


def append_scores(graph: Graph, each_alone: bool = False) -> None:
    """Appends a softmax, or a sigmoid for `each_alone`.

    One output stands for the second of two classes, whether it is a logit or its sigmoid.
    """
    (output,) = graph.subgraph.outputs
    editor, dtype = Editor(graph), graph.type_of(output)
    logits = _before_copies(graph, output)
    if ends_in_scores(graph):
        logits = graph.producer_of(logits).inputs[0]
    _drop_all_after(graph, logits)
    classes = graph.shape_of(output)[-1]
    if graph.shape_of(logits) != (1, classes):
        logits = editor.reshape(logits, (1, classes))
    if classes == 1:
        zero_first = editor.integers([[0, 0], [1, 0]])
        logits = editor.add("PAD", [logits, zero_first], graph.add_tensor_like(logits, (1, 2)))
    levels = graph.levels_of(logits)
    if dtype == "float32" or levels is None or levels[0] < _FINEST_LOGITS:
        logits = editor.as_float(logits)
        scores = graph.add_tensor_like(logits)
    else:
        scores = editor.typed(logits, "int8", (_SCALE, _INT8_ZERO))
    if each_alone:
        editor.add("LOGISTIC", [logits], scores)
    else:
        editor.add("SOFTMAX", [logits], scores, beta=1.0)
    if graph.type_of(scores) != dtype:
        zero = _INT8_ZERO if dtype == "int8" else 0
        scores = editor.convert(scores, editor.typed(scores, dtype, (_SCALE, zero)))
    set_boundary(graph, "outputs", 0, scores)


def _before_copies(graph: Graph, tensor: int) -> int:
    while (producer := graph.producer_of(tensor)) and graph.name_of(producer) in _COPIES:
        if producer.inputs[0] in graph.subgraph.inputs:
            break
        tensor = producer.inputs[0]
    return tensor


def _drop_all_after(graph: Graph, tensor: int) -> None:
    output = graph.subgraph.outputs[0]
    while output != tensor:
        producer = graph.producer_of(output)
        graph.subgraph.operators.remove(producer)
        output = producer.inputs[0]
