"""Makes a layer of Keras 3 from the settings that Keras 2 wrote for it."""

import warnings
from typing import Any

import keras
import numpy as np

from fsnet_lite.support.errors import FSNetWarning

Entry = dict[str, Any]

_OF_A_PLAIN_KERNEL = ("groups", "kernel_initializer", "kernel_regularizer", "kernel_constraint")
_OF_THE_NEWER_FORMAT = ("module", "registered_name", "compile_config", "shared_object_id")
# Keras 2 wrote these settings for layers that never used them, or used them only in training.
_UNUSED = {
    **{f"{k}Conv{rank}D": _OF_A_PLAIN_KERNEL for k in ("Depthwise", "Separable") for rank in "12"},
    **{f"Conv{rank}DTranspose": ("groups",) for rank in "123"},
    **{f"SpatialDropout{rank}D": ("trainable", "noise_shape") for rank in "123"},
    "BatchNormalization": ("renorm", "renorm_clipping", "renorm_momentum", "virtual_batch_size"),
    "MultiHeadAttention": ("query_shape", "key_shape", "value_shape"),
}
# Keras 3 has no such settings, and does what these values did.
_NEUTRAL = {"time_major": False, "softmax_robust_masking": False, "robust_masking": False}
# A wrapper, such as Bidirectional, does not look among these for a layer that has no "module".
_STOCK_LAYERS = {
    **{name: kind for name, kind in vars(keras.layers).items() if isinstance(kind, type)},
    "Sequential": keras.Sequential,
    "Functional": keras.Model,
}
_ONLY_FOR_TRAINING = ("RandomHeight", "RandomWidth")


@keras.saving.register_keras_serializable(package="fsnet_tf")
def keras_2_hard_sigmoid(x: Any) -> Any:
    """Keras 3 gave the name to a function with another slope."""
    return keras.ops.clip(0.2 * x + 0.5, 0.0, 1.0)


def mended(entry: Entry) -> Any:
    """An `object_hook` for JSON. Both of Keras 2's formats come out as its older one."""
    kind, config = entry.get("class_name"), entry.get("config")
    if kind == "__tuple__":
        return entry.get("items", config)
    if kind == "TensorShape":
        return entry["items"]
    if kind == "__ellipsis__":
        return Ellipsis
    if kind in ("__numpy__", "__tensor__") and isinstance(config, dict):
        return np.array(config["value"], config["dtype"]).tolist()
    if kind == "__keras_tensor__" and isinstance(config, dict):
        return config["keras_history"]
    if kind == "Policy" and isinstance(config, dict):
        return config["name"]
    if not (isinstance(kind, str) and isinstance(config, dict)):
        return entry
    entry["class_name"] = kind = entry.get("registered_name") or kind
    for key in _UNUSED.get(kind, ()) + (("rng_type",) if hasattr(keras.layers, kind) else ()):
        config.pop(key, None)
    for key, value in list(config.items()):
        if key in _NEUTRAL and value is _NEUTRAL[key]:
            del config[key]
        elif key.endswith("initializer") and isinstance(value, dict) and "config" in value:
            if isinstance(value["config"], dict):
                value["config"].pop("dtype", None)
        elif key.endswith("activation") and value == "hard_sigmoid":
            config[key] = keras.saving.get_registered_name(keras_2_hard_sigmoid)
    return {key: entry[key] for key in entry if key not in _OF_THE_NEWER_FORMAT}


def plain_name(name: str | None) -> str | None:
    """Keras 3 allows no slash."""
    return name and name.replace("/", "_")


def make_layer(entry: Entry) -> keras.Layer:
    kind = entry["class_name"]
    config = {key: value for key, value in entry["config"].items() if key != "batch_input_shape"}
    if "name" in config:
        config["name"] = plain_name(config["name"])
    if kind in _ONLY_FOR_TRAINING:
        message = (
            f"Keras 3 has no {kind}, so '{config['name']}' is left out. Only training used it."
        )
        warnings.warn(message, FSNetWarning, stacklevel=2)
        return keras.layers.Identity(name=config["name"])
    if kind == "LeakyReLU" and "alpha" in config:
        config["negative_slope"] = config.pop("alpha")
    # Inside a model, Keras reads an entry with no "module" by its rules for old files.
    holder = {"layers": [{"class_name": kind, "config": config}]}
    model = keras.saving.deserialize_keras_object(
        {"module": "keras", "class_name": "Sequential", "config": holder},
        custom_objects=_STOCK_LAYERS,
        safe_mode=True,
    )
    return model.layers[-1]
