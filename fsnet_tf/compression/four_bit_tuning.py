"""Quantization-aware tuning: training with the very weights that a 4-bit file will hold.

The model's variables always hold rounded values, so it needs no new layers, and saves and
exports as any other. What each rounding takes off is kept, and added again before the next.
That is the straight-through estimator, and lets many small steps add up to a change of code.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from fsnet_lite.support.errors import FSNetWarning
from fsnet_tf.export.forms.fixed_shapes import with_fixed_shapes
from fsnet_tf.export.forms.forecast import forecast
from fsnet_tf.export.forms.matching import summary_of
from fsnet_tf.export.wanted import WantedFile, wanted_file
from fsnet_tf.networks.calibration import read_calibration
from fsnet_tf.networks.described import description_of, note_in_description
from fsnet_tf.networks.model_checks import require_finite_weights
from fsnet_tf.networks.quantization import quantizable_weights
from fsnet_tf.networks.signature import input_specs
from fsnet_tf.networks.structure import compile_like, copy_model
from fsnet_tf.summary.four_bits import GREATEST_CODE, LEAST_CODE, four_bit_codes


def quantization_aware(
    model: keras.Model, bits: int = 4, *, sample_data: Any = None, target: str | None = None
) -> keras.Model:
    """Returns a new model whose weights are rounded to 4 bits, and stay so as it trains.

    Train it with `fit` or `distill`, which wins back what the rounding costs. Then
    `export_tflite` with `bits=4` writes exactly the weights that it has learned. Only the layers
    that such a file packs are rounded. The model saves as an ordinary one, so call this again
    before you go on training a loaded copy.

    Args:
        model: a trained model. It is left as it was.
        bits: must be 4. Weights of 8 bits need no tuning.
        sample_data: typical inputs, as `export_tflite` takes them. They are needed only if the
            model's inputs have no fixed size.
        target: where the file will run, which decides the layers that it packs. By default it is
            the one that the model was trained for, if any.

    Raises:
        ValueError: if `bits` is not 4, or if the size of the inputs is unknown.

    >>> from fsnet_tf import FSConv2D
    >>> model = keras.Sequential([keras.Input((8, 8, 64)), FSConv2D(64, 3)])
    >>> len(np.unique(quantization_aware(model).layers[0].filter_summary.numpy())) <= 16
    True
    """
    if bits != 4:
        raise ValueError(f"Only 4 bits need tuning, so `bits` must be 4. Received: bits={bits!r}")
    require_finite_weights(model)
    twin, specs = copy_model(model), input_specs(model)
    if sample_data is not None:
        specs = with_fixed_shapes(read_calibration(sample_data, specs, 64, "sample_data")).specs
    place = wanted_file(description_of(model), target, bits=4 if target else None).target
    FourBitTuning(twin, specs, WantedFile(place if place and 4 in place.bits else None, 4)).begin()
    note_in_description(twin, bits=4, **({"target": target} if target else {}))
    return compile_like(twin, model)


class FourBitTuning:
    """Constrains the model's weights, in place. Until `begin`, that changes nothing.

    Attributes:
        variables: what a checkpoint must hold besides the model's own.
    """

    def __init__(self, model: keras.Model, specs: Any, wanted: WantedFile) -> None:
        if (layers := forecast(model, specs, wanted)) is None:
            raise ValueError(
                f"Which layers of '{model.name}' get 4 bits depends on the size of its inputs, "
                "which is not fixed. Give `sample_data`."
            )
        self._weights = []
        for layer in dict.fromkeys(layer for layer, stored in layers if stored.bits == 4):
            for weight in quantizable_weights(layer):
                earlier = weight.constraint
                own = earlier.own_constraint if isinstance(earlier, _OnLevels) else earlier
                steps = len(summary_of(layer).by_step())
                weight.constraint = _OnLevels(weight.shape, steps, own)
                self._weights.append(weight)
        if not self._weights:
            message = f"No layer of '{model.name}' is large enough to gain from 4 bits."
            warnings.warn(message, FSNetWarning, stacklevel=3)
        self.variables = [v for weight in self._weights for v in weight.constraint.state]

    def begin(self) -> None:
        for weight in self._weights:
            weight.assign(weight.constraint.begin(weight.numpy()))


class _OnLevels(keras.constraints.Constraint, tf.Module):
    """A constraint is the only hook that every Keras optimizer offers a variable.

    There is one step for a summary, or one for each filter of a kernel. Steps of 0 do no rounding.
    """

    def __init__(
        self, shape: tuple[int, ...], steps: int, own_constraint: Callable[[Any], Any] | None
    ) -> None:
        tf.Module.__init__(self, name="on_levels")
        self._shape, self.own_constraint = tuple(shape), own_constraint
        self.state = self._residue, self._steps = tuple(
            tf.Variable(
                tf.zeros(size),
                trainable=False,
                synchronization=tf.VariableSynchronization.ON_READ,
                aggregation=tf.VariableAggregation.ONLY_FIRST_REPLICA,
            )
            for size in ((math.prod(shape) // steps, steps), (steps,))
        )

    def __copy__(self) -> "_OnLevels":
        twin = _OnLevels(self._shape, self._steps.shape[0], self.own_constraint)
        for theirs, ours in zip(twin.state, self.state, strict=True):
            theirs.assign(ours.numpy())
        return twin

    def begin(self, values: np.ndarray) -> np.ndarray:
        columns = values.reshape(self._residue.shape)
        codes, steps = four_bit_codes(columns.T)
        rounded = codes.T * steps
        self._steps.assign(steps.astype(np.float32))
        self._residue.assign((columns - rounded).astype(np.float32))
        return rounded.reshape(self._shape)

    def __call__(self, weight: Any) -> tf.Tensor:
        values = tf.convert_to_tensor(weight)
        exact = tf.reshape(tf.cast(values, tf.float32), self._residue.shape) + self._residue
        if self.own_constraint:
            exact = tf.reshape(self.own_constraint(tf.reshape(exact, self._shape)), exact.shape)
        codes = tf.round(tf.math.divide_no_nan(exact, self._steps))
        codes = tf.clip_by_value(codes, LEAST_CODE, GREATEST_CODE)
        # The step of least error for these codes, so that it follows the weights' size.
        squares = tf.reduce_sum(codes * codes, 0)
        steps = tf.where(squares > 0, tf.reduce_sum(codes * exact, 0) / squares, self._steps)
        rounded = tf.where(steps > 0, codes * steps, exact)
        self._steps.assign(steps)
        self._residue.assign(exact - rounded)
        return tf.cast(tf.reshape(rounded, self._shape), values.dtype)
