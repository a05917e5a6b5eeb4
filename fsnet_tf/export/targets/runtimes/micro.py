"""tflite-micro, which ignores versions but has fewer operators and types, and no free sizes."""

from typing import Any

from fsnet_tf.export.editing import MOST_CONCATENATED
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.targets.conformance import Runtime
from fsnet_tf.export.targets.rewrites import (
    concatenation,
    in_float,
    lookup,
    relu6,
    selection,
    tiling,
)

# The types of an operator's data -> the operators that take those. SPACE_TO_BATCH_ND and
# BATCH_TO_SPACE_ND, which dilate for a free batch, are left out: it gets them wrong.
_BY_TYPES = {
    "float32": "CEIL COS EXP FLOOR FLOOR_DIV FLOOR_MOD L2_POOL_2D LOG NEG ROUND SIN SQRT SQUARE",
    "float32 int8": """ABS ADD_N ARG_MAX ARG_MIN AVERAGE_POOL_2D BATCH_MATMUL CONV_2D CUMSUM
        DEPTHWISE_CONV_2D DEPTH_TO_SPACE ELU EMBEDDING_LOOKUP EXPAND_DIMS FULLY_CONNECTED GATHER
        GATHER_ND HARD_SWISH L2_NORMALIZATION LEAKY_RELU LOGISTIC LOG_SOFTMAX MAX_POOL_2D MEAN
        MIRROR_PAD PRELU REDUCE_MAX REDUCE_MIN RELU RELU6 RESIZE_BILINEAR RESIZE_NEAREST_NEIGHBOR
        RSQRT SELECT_V2 SOFTMAX SPACE_TO_DEPTH SUM TANH TRANSPOSE TRANSPOSE_CONV""",
    "float32 int8 int32": """ADD DIV EQUAL FILL GREATER GREATER_EQUAL LESS LESS_EQUAL MAXIMUM
        MINIMUM MUL NOT_EQUAL PACK PAD PADV2 SPLIT SPLIT_V SQUARED_DIFFERENCE SUB UNPACK
        ZEROS_LIKE""",
    "float32 int8 int32 bool": """BROADCAST_TO CAST CONCATENATION RESHAPE REVERSE_V2 SHAPE SLICE
        SQUEEZE STRIDED_SLICE""",
    "float32 int8 uint8": "QUANTIZE",
    "int8 uint8 int16": "DEQUANTIZE",
    "bool": "LOGICAL_AND LOGICAL_NOT LOGICAL_OR REDUCE_ALL",
}
TYPES = {name: types.split() for types, names in _BY_TYPES.items() for name in names.split()}

# Which input is the data, where it is not the first.
_DATA = {"EMBEDDING_LOOKUP": 1, "FILL": 1, "SELECT_V2": 1, "SPLIT": 1, "TRANSPOSE_CONV": 2}
_MOST_AXES = {"PAD": 5, "PADV2": 5, "SLICE": 5, "STRIDED_SLICE": 4, "TRANSPOSE": 5}
# Their second input gives the output's shape, which must be known before the file runs.
_SHAPED = ("BROADCAST_TO", "MIRROR_PAD", "PAD", "PADV2", "RESIZE_BILINEAR", "TRANSPOSE")


def _fault(graph: Graph, operator: Any) -> str | None:
    name = graph.name_of(operator)
    if name not in TYPES:
        return f"no {name}"
    data, output = operator.inputs[_DATA.get(name, 0)], operator.outputs[0]
    if graph.type_of(data) not in TYPES[name]:
        return f"no {name} for {graph.type_of(data)}"
    if name in ("ARG_MAX", "ARG_MIN", "CAST") and graph.type_of(output) in ("int64", "uint8"):
        return f"no {name} to {graph.type_of(output)}"
    if name in ("GATHER", "GATHER_ND") and graph.type_of(operator.inputs[1]) != "int32":
        return f"no {name} by {graph.type_of(operator.inputs[1])} indices"
    if (axes := len(graph.shape_of(data))) > _MOST_AXES.get(name, 6):
        return f"no {name} on {axes} axes"
    signature = graph.tensors[output].shapeSignature
    is_free = signature is not None and -1 in signature
    if is_free or (name in _SHAPED and not graph.is_constant(operator.inputs[1])):
        return f"no {name} whose size depends on the data"
    if name == "CONCATENATION" and len(operator.inputs) > MOST_CONCATENATED:
        return f"no {name} of {len(operator.inputs)} tensors"
    if name == "RESIZE_NEAREST_NEIGHBOR" and operator.builtinOptions.alignCorners:
        return f"no {name} with aligned corners"
    if name == "RELU6" and graph.levels_of(data) != graph.levels_of(output):
        return f"a {name} that ignores its output's scale"
    return None


_REWRITES = (concatenation, lookup, in_float, relu6, selection, tiling)
RUNTIME = Runtime("tflite-micro", _fault, [module.rewrite for module in _REWRITES])
