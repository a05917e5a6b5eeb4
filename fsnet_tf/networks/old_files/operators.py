"""The TensorFlow functions that a model of Keras 2 may apply to its tensors, as `keras.ops`.

A file can only choose among these. No name in it is ever looked up elsewhere.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from keras import ops

from fsnet_tf.networks.old_files.settings import Entry, plain_name

KINDS = ("TFOpLambda", "SlicingOpLambda", "TensorFlowOpLayer")


def _number(value: Any) -> Any:
    return np.array(value, np.float32) if isinstance(value, list) else value


def _of_two(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x, y: function(_number(x), _number(y))


def _reducing(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x, axis=None, keepdims=False: function(x, axis, bool(keepdims))


def _bias_add(x: Any, bias: Any, data_format: str | None = None) -> Any:
    trailing = [1] * (len(x.shape) - 2) if (data_format or "").startswith("NC") else []
    return ops.add(x, np.reshape(np.float32(bias), (-1, *trailing)))


def _get_item(x: Any, slice_spec: Any, var: None = None) -> Any:
    def index(part: Any) -> Any:
        return slice(part["start"], part["stop"], part["step"]) if isinstance(part, dict) else part

    return x[tuple(map(index, slice_spec)) if isinstance(slice_spec, list) else index(slice_spec)]


_OF_ONE = ("abs", "exp", "log", "negative", "relu", "relu6", "sigmoid", "silu", "sqrt", "square")
# By the last part of the function's name, with TensorFlow's names for the arguments.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(ops, name) for name in (*_OF_ONE, "tanh")},
    **{name: _of_two(getattr(ops, name)) for name in ("add", "subtract", "multiply", "divide")},
    **{name: _of_two(getattr(ops, name)) for name in ("maximum", "minimum")},
    **{f"reduce_{name}": _reducing(getattr(ops, name)) for name in ("max", "mean", "min", "sum")},
    "truediv": _of_two(ops.divide),
    "pow": _of_two(ops.power),
    "bias_add": _bias_add,
    "getitem": _get_item,
    "cast": ops.cast,
    "expand_dims": ops.expand_dims,
    "squeeze": ops.squeeze,
    "identity": lambda x: x,
    "convert_to_tensor": lambda x, dtype=None, dtype_hint=None: ops.cast(x, dtype or x.dtype),
    "softmax": lambda x, axis=None: ops.softmax(x, -1 if axis is None else axis),
    "concat": lambda values, axis: ops.concatenate(values, axis),
    "reshape": lambda x, shape: ops.reshape(x, tuple(shape)),
    "transpose": lambda x, perm=None, conjugate=False: ops.transpose(x, perm),
    "clip_by_value": lambda x, clip_value_min, clip_value_max: ops.clip(
        x, clip_value_min, clip_value_max
    ),
}
# Up to TensorFlow 2.3 a file has the graph's op in place of the function.
_OF_THE_GRAPH = {
    **{"Add": "add", "AddV2": "add", "Sub": "subtract", "Mul": "multiply", "RealDiv": "divide"},
    **{"Maximum": "maximum", "Minimum": "minimum", "Relu": "relu", "Relu6": "relu6"},
    **{"Sigmoid": "sigmoid", "Softmax": "softmax", "Tanh": "tanh", "Identity": "identity"},
}


def make_operator(entry: Entry) -> Callable[..., Any]:
    """Returns what takes the arguments of the entry's calls."""
    config = entry["config"]
    is_of_the_graph = "node_def" in config
    name = config["node_def"]["op"] if is_of_the_graph else config["function"]
    key = _OF_THE_GRAPH.get(name, "") if is_of_the_graph else name.rpartition(".")[2]
    if key not in _FUNCTIONS:
        raise ValueError(
            f"its layer '{config['name']}' applies TensorFlow's {name!r:.80}, which is not read "
            "from files of Keras 2. Build the model in Keras 3 with `keras.ops`, call its "
            "`load_weights` on this file, and save it."
        )

    def call(first: Any, **others: Any) -> Any:
        others.pop("name", None)
        arguments = list(first) if is_of_the_graph and isinstance(first, list) else [first]
        for place, value in sorted(config.get("constants", {}).items()):
            arguments.insert(int(place), value)
        result = _FUNCTIONS[key](*arguments, **others)
        if result is not arguments[0]:  # Keras's name for it may be that of a layer in the file.
            result._keras_history.operation.name = plain_name(entry["name"])
        return result

    return call
