"""An operator that a runtime has for float32 alone runs between a DEQUANTIZE and a QUANTIZE."""

from typing import Any

from fsnet_tf.export.editing import Editor, operator_code
from fsnet_tf.export.graph import Graph

# Their float32 forms are all of version 1.
_OPERATORS = ("ADD_N", "CUMSUM", "DIV", "EXP", "FLOOR_DIV", "FLOOR_MOD", "LOG", "POW", "SQRT")


def rewrite(graph: Graph, operator: Any) -> bool:
    name = graph.name_of(operator)
    if name not in _OPERATORS:
        return False
    (output,), plain = operator.outputs, operator_code(graph, name, 1)
    if graph.type_of(output) != "int8":
        # The converter gives all of a file's operators of one name the highest version of any.
        inherited = graph.type_of(output) == "float32" and operator.opcodeIndex != plain
        operator.opcodeIndex = plain if inherited else operator.opcodeIndex
        return inherited
    before = Editor(graph, operator)
    operator.inputs = [
        before.as_float(i) if graph.type_of(i) == "int8" else i for i in operator.inputs
    ]
    operator.opcodeIndex, operator.outputs = plain, [before.typed(output, "float32")]
    Editor.after(graph, operator).convert(operator.outputs[0], output)
    return True
