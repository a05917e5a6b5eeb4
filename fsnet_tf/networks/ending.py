"""What a Keras model's last layer tells of its outputs."""

import keras
from keras import layers

from fsnet_lite.runtime.ending import Ending
from fsnet_tf.networks.structure import is_graph

_SQUASHING = (keras.activations.softmax, keras.activations.sigmoid)
_PASSING_ON = (
    *(layers.Activation, layers.Dropout, layers.Flatten, layers.Identity, layers.Reshape),
    *(layers.AveragePooling2D, layers.GlobalAveragePooling2D),
)


def ending_of(model: keras.Model) -> Ending:
    if not is_graph(model) or len(model.outputs) != 1:
        return None
    # Unlike `layers`, a functional model's `operations` include those of `keras.ops`.
    for last in reversed(getattr(model, "operations", model.layers)):
        if isinstance(last, keras.Model):
            return ending_of(last)
        activation = getattr(last, "activation", None)
        if activation in _SQUASHING or isinstance(last, layers.Softmax):
            return "probabilities"
        if activation not in (None, keras.activations.linear):
            return None
        if not isinstance(last, _PASSING_ON):
            return "logits" if activation or isinstance(last, layers.BatchNormalization) else None
    return None
