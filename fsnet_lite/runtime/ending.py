"""What a file's last operator tells of its outputs."""

from typing import Literal

from ai_edge_litert import schema_py_generated as schema

# None stands for an ending that may give either.
Ending = Literal["probabilities", "logits"] | None

_Builtin = schema.BuiltinOperator
_SQUASHING = (_Builtin.SOFTMAX, _Builtin.LOGISTIC)
_WEIGHTED = (_Builtin.FULLY_CONNECTED, _Builtin.CONV_2D, _Builtin.DEPTHWISE_CONV_2D)
_PASSING_ON = (
    *(_Builtin.QUANTIZE, _Builtin.DEQUANTIZE, _Builtin.RESHAPE, _Builtin.SQUEEZE),
    *(_Builtin.MEAN, _Builtin.AVERAGE_POOL_2D),
)


def ending_of(content: bytes) -> Ending:
    model = schema.Model.GetRootAs(content)
    graph = model.Subgraphs(0)
    tensor = graph.Outputs(0)
    for operator in map(graph.Operators, reversed(range(graph.OperatorsLength()))):
        if operator.OutputsLength() and operator.Outputs(0) == tensor:
            code = model.OperatorCodes(operator.OpcodeIndex())
            builtin = max(code.BuiltinCode(), code.DeprecatedBuiltinCode())
            if builtin in _SQUASHING:
                return "probabilities"
            if builtin not in _PASSING_ON:
                return "logits" if builtin in _WEIGHTED else None
            tensor = operator.Inputs(0)
    return None
