"""LiteRT, as old as `tflite-runtime` 2.14, which many boards and apps still carry."""

from typing import Any

from fsnet_tf.export.graph import Graph
from fsnet_tf.export.targets.conformance import Runtime
from fsnet_tf.export.targets.rewrites import in_float, lookup, unpacking

_BY_NEWEST_VERSION = {
    1: """ADD_N ASSIGN_VARIABLE ATAN2 BITCAST BITWISE_XOR BROADCAST_ARGS BUCKETIZE CALL_ONCE CEIL
        COMPLEX_ABS CONV_3D CONV_3D_TRANSPOSE COS CUMSUM DENSIFY DYNAMIC_UPDATE_SLICE ELU
        EMBEDDING_LOOKUP_SPARSE EXPAND_DIMS FLOOR HARD_SWISH HASHTABLE HASHTABLE_FIND
        HASHTABLE_IMPORT HASHTABLE_LOOKUP HASHTABLE_SIZE IF IMAG L2_POOL_2D
        LOCAL_RESPONSE_NORMALIZATION LOG LOGICAL_AND LOGICAL_NOT LOGICAL_OR LSH_PROJECTION
        MATRIX_DIAG MATRIX_SET_DIAG MULTINOMIAL NEG NON_MAX_SUPPRESSION_V4 NON_MAX_SUPPRESSION_V5
        ONE_HOT POW PRELU RANDOM_STANDARD_NORMAL RANDOM_UNIFORM RANK READ_VARIABLE REAL REDUCE_ALL
        REDUCE_ANY RELU_0_TO_1 RELU_N1_TO_1 RESHAPE REVERSE_SEQUENCE RFFT2D RIGHT_SHIFT ROUND
        SCATTER_ND SEGMENT_SUM SHAPE SIN SKIP_GRAM SQRT SQUARE UNIQUE UNSORTED_SEGMENT_MAX
        UNSORTED_SEGMENT_MIN UNSORTED_SEGMENT_PROD UNSORTED_SEGMENT_SUM VAR_HANDLE WHILE
        ZEROS_LIKE""",
    2: """DEPTH_TO_SPACE DIV EXP FAKE_QUANT FLOOR_MOD GELU GREATER L2_NORMALIZATION LEAKY_RELU
        LESS_EQUAL LOG_SOFTMAX RANGE REDUCE_PROD RSQRT SELECT_V2 SIGN SPACE_TO_DEPTH SPLIT_V
        SQUARED_DIFFERENCE SQUEEZE SUM WHERE""",
    3: """ARG_MAX ARG_MIN AVERAGE_POOL_2D BIDIRECTIONAL_SEQUENCE_LSTM BIDIRECTIONAL_SEQUENCE_RNN
        BROADCAST_TO EMBEDDING_LOOKUP FLOOR_DIV GREATER_EQUAL LESS LOGISTIC MAX_POOL_2D MEAN
        MIRROR_PAD NOT_EQUAL QUANTIZE REDUCE_MAX REDUCE_MIN RELU RELU6 REVERSE_V2 RNN SOFTMAX
        SPARSE_TO_DENSE TANH TILE TOPK_V2 UNIDIRECTIONAL_SEQUENCE_RNN""",
    4: """BATCH_MATMUL BATCH_TO_SPACE_ND CONCATENATION EQUAL FILL GATHER_ND LSTM MAXIMUM MINIMUM
        PACK PAD PADV2 RESIZE_BILINEAR RESIZE_NEAREST_NEIGHBOR SELECT SPACE_TO_BATCH_ND SPLIT SVDF
        TRANSPOSE_CONV UNIDIRECTIONAL_SEQUENCE_LSTM UNPACK""",
    5: "ABS ADD CAST DEQUANTIZE SUB",
    6: "GATHER SLICE TRANSPOSE",
    7: "CONV_2D DEPTHWISE_CONV_2D MUL",
    8: "STRIDED_SLICE",
    10: "FULLY_CONNECTED",
}
NEWEST_VERSIONS = {
    name: version for version, names in _BY_NEWEST_VERSION.items() for name in names.split()
}
# Later converters write these in int8 without raising their version.
_NO_INT8 = ("ADD_N", "CEIL", "COS", "CUMSUM", "DIV", "FLOOR", "NEG", "POW", "ROUND", "SIN")


def _fault(graph: Graph, operator: Any) -> str | None:
    name, version = graph.name_of(operator), graph.model.operatorCodes[operator.opcodeIndex].version
    if name not in NEWEST_VERSIONS:
        return f"no {name}"
    if version > NEWEST_VERSIONS[name]:
        return f"no {name} of version {version}"
    if name in _NO_INT8 and graph.type_of(operator.outputs[0]) == "int8":
        return f"no {name} for int8"
    return None


def _fault_in_browsers(graph: Graph, operator: Any) -> str | None:
    is_slow = unpacking.gains(graph, operator)
    return "no fast kernel for 4 bits" if is_slow else _fault(graph, operator)


RUNTIME = Runtime("LiteRT as of version 2.14", _fault, (lookup.rewrite, in_float.rewrite))
IN_BROWSERS = Runtime(RUNTIME.name, _fault_in_browsers, (unpacking.rewrite, *RUNTIME.rewrites))
