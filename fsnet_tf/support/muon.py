"""The Muon optimizer.

Keras's own takes only variables of two axes, so it would leave kernels and summaries to Adam.
"""

import math
from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

_MOMENTUM, _SQUARE_MOMENTUM = 0.9, 0.999
_EPSILON = 1e-7
# Keller Jordan's polynomial. Five rounds bring every singular value near 1.
_POLYNOMIAL, _ROUNDS = (3.4445, -4.775, 2.0315), 5
# The root mean square of Adam's usual step, so that one learning rate serves both.
_STEP_SIZE = 0.2
# With fewer, as in a depthwise kernel, there are hardly any directions to make even.
_LEAST_COLUMNS = 5


def is_kernel_or_summary(weight: keras.Variable) -> bool:
    """Weight decay is for these alone."""
    return bool(weight.name.partition(":")[0].endswith(("kernel", "summary")))


def _columns_of(weights: Sequence[keras.Variable]) -> list[int | None]:
    """Into rows of what length each weight folds, or None if AdamW is to move it."""
    matrices = [weight for weight in weights if is_kernel_or_summary(weight)]
    # An FS layer notes `row_length` on its summary.
    lengths = {
        id(x): getattr(x, "row_length", x.shape[-1] if len(x.shape) > 1 else 0) for x in matrices
    }
    if matrices and len(matrices[-1].shape) == 2:
        del lengths[id(matrices[-1])]  # Classes differ in how often they occur, which suits Adam.
    columns = (lengths.get(id(weight), 0) for weight in weights)
    return [count if count >= _LEAST_COLUMNS else None for count in columns]


def orthogonalized(matrix: tf.Tensor) -> tf.Tensor:
    """Returns a matrix with the same singular vectors, and singular values near 1."""
    linear, cubic, quintic = _POLYNOMIAL
    # Scaled so, and with its square completed, the polynomial needs two additions and no product.
    scale, is_tall = quintic**0.25, matrix.shape[0] > matrix.shape[1]
    eye = np.eye(min(matrix.shape), dtype=matrix.dtype.as_numpy_dtype)
    inner, outer = cubic / (2 * scale**2) * eye, (linear - cubic**2 / (4 * quintic)) * eye
    matrix *= scale / (tf.norm(matrix) + _EPSILON)
    for _ in range(_ROUNDS):
        root = tf.matmul(matrix, matrix, transpose_a=is_tall, transpose_b=not is_tall) + inner
        factor = root @ root + outer
        matrix = matrix @ factor if is_tall else factor @ matrix
    return matrix / scale


@keras.saving.register_keras_serializable(package="fsnet_tf")
class Muon(keras.optimizers.Optimizer):
    """An optimizer with which convolutions, and FS layers above all, learn in far fewer steps.

    It moves each kernel and summary equally far in all its directions. Biases, batch norm,
    embeddings, depthwise kernels and a last `Dense` layer move as by AdamW.

    Args:
        learning_rate: a number or a schedule. One that falls to 0 may begin at about 0.02.
        weight_decay: of kernels and summaries alone, or None.
        name: the optimizer's.
        **kwargs: those of every Keras optimizer, such as `clipnorm` and `use_ema`.

    >>> model = keras.Sequential([keras.Input((8, 8, 3)), keras.layers.Conv2D(16, 3)])
    >>> model.compile(Muon(keras.optimizers.schedules.CosineDecay(0.02, 1000)), "mse")
    """

    def __init__(
        self,
        learning_rate: keras.optimizers.schedules.LearningRateSchedule | float = 0.004,
        weight_decay: float | None = 0.05,
        name: str = "muon",
        **kwargs: Any,
    ) -> None:
        super().__init__(learning_rate, weight_decay=weight_decay, name=name, **kwargs)
        self.exclude_from_weight_decay()

    def exclude_from_weight_decay(
        self,
        var_list: Sequence[keras.Variable] | None = None,
        var_names: Sequence[str] | None = None,
    ) -> None:
        super().exclude_from_weight_decay(var_list, var_names)
        # By `id`, since Keras would take a list of variables for the optimizer's own state.
        self._spared_ids, self._spared_names = frozenset(map(id, var_list or ())), var_names

    def build(self, variables: Sequence[keras.Variable]) -> None:
        if self.built:
            return
        spared = [x for x in variables if id(x) in self._spared_ids or not is_kernel_or_summary(x)]
        self.exclude_from_weight_decay(spared, self._spared_names)
        super().build(variables)
        self._columns = _columns_of(variables)
        self._means, self._squares = self.add_optimizer_variables(variables, ["mean", "square"])

    def update_step(self, gradient: tf.Tensor, variable: tf.Variable, rate: tf.Tensor) -> None:
        index = self._get_variable_index(variable)
        gradient = tf.cast(tf.convert_to_tensor(gradient), variable.dtype)
        mean = _MOMENTUM * self._means[index] + (1 - _MOMENTUM) * gradient
        self.assign(self._means[index], mean)
        if columns := self._columns[index]:
            step = _even_step(_MOMENTUM * mean + (1 - _MOMENTUM) * gradient, columns)
        else:
            step = self._adam_step(index, gradient, mean)
        self.assign_sub(variable, tf.cast(rate, step.dtype) * step)

    def _adam_step(self, index: int, gradient: tf.Tensor, mean: tf.Tensor) -> tf.Tensor:
        square = _SQUARE_MOMENTUM * self._squares[index] + (1 - _SQUARE_MOMENTUM) * gradient**2
        self.assign(self._squares[index], square)
        count = tf.cast(self.iterations + 1, mean.dtype)
        unbiasing = tf.sqrt(1 - _SQUARE_MOMENTUM**count) / (1 - _MOMENTUM**count)
        return unbiasing * mean / (tf.sqrt(square) + _EPSILON)


def _even_step(direction: tf.Tensor, columns: int) -> tf.Tensor:
    size = math.prod(direction.shape)
    flat = tf.pad(tf.reshape(direction, [-1]), [[0, -size % columns]])  # A summary may end midway.
    matrix = tf.reshape(flat, (-(-size // columns), columns))
    step = orthogonalized(matrix) * (_STEP_SIZE * math.sqrt(max(matrix.shape)))
    return tf.reshape(tf.reshape(step, [-1])[:size], direction.shape)
