"""The C++ lines that register a file's operators with tflite-micro."""

from fsnet_tf.export.custom.operators import is_ours
from fsnet_tf.export.graph import Graph

ADAPTER_HEADER = "fsnet_tflm.h"

_OURS = "AddCustom(fsnet::kConvName, fsnet::ConvRegistration())"
# Where tflite-micro's name for an operator is not the schema's in title case.
_NAMES = {
    "BATCH_MATMUL": "BatchMatMul",
    "CUMSUM": "CumSum",
    "CUSTOM": "DetectionPostprocess",
    "PADV2": "PadV2",
}


def registrations(graph: Graph) -> list[str]:
    """Returns a call of a method of `MicroMutableOpResolver` for each kind of operator."""
    calls = set()
    for operator in graph.operators:
        name = graph.name_of(operator)
        method = _NAMES.get(name, name.title().replace("_", ""))
        calls.add(_OURS if is_ours(graph, operator) else f"Add{method}()")
    return sorted(calls)
