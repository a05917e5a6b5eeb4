"""Fine-tunes a compressed model, with the original as its teacher."""

import contextlib
import math
import numbers
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from fsnet_lite.support.arguments import one_of, positive_int, positive_number
from fsnet_lite.support.errors import FSNetWarning
from fsnet_tf.compression.distillation_loss import OUTPUTS, DistillationLoss
from fsnet_tf.layers.summary_layer import SummaryLayer
from fsnet_tf.networks.model_checks import require_finite_weights
from fsnet_tf.networks.structure import walk
from fsnet_tf.support.muon import Muon
from fsnet_tf.support.schedules import warm_up_cosine

# With the usual 0.99 or 0.999, batch norm would end a short run with its old statistics.
_MOST_MOMENTUM = 0.9
_OPTIMIZERS = {"adam": keras.optimizers.Adam, "muon": Muon}


def distill(
    model: keras.Model,
    teacher: keras.Model,
    x: Any,
    y: Any = None,
    *,
    epochs: int = 3,
    batch_size: int = 64,
    steps_per_epoch: int | None = None,
    learning_rate: float = 4e-3,
    temperature: float = 2.0,
    label_weight: float = 0.5,
    outputs: str = "auto",
    unfreeze: bool = False,
    validation_data: Any = None,
    callbacks: Sequence[keras.callbacks.Callback] = (),
    verbose: int | str = "auto",
    optimizer: str = "adam",
) -> keras.callbacks.History:
    """Trains `model`, in place, to give the outputs of `teacher`. Labels are optional.

    The learning rate rises for a tenth of the run and then falls along a cosine. Neither
    model need be compiled.

    Args:
        model: the student, usually the result of `compress`.
        teacher: the model to imitate, whose outputs have the same shapes. It is left as it was.
        x: arrays of inputs, or a `tf.data.Dataset` or `PyDataset` of batches, as in `fit`.
        y: the labels, if `x` is arrays. Only class labels are used: indices or one-hot.
        epochs: the number of passes over `x`.
        batch_size: for arrays.
        steps_per_epoch: needed for a dataset without end.
        learning_rate: the peak.
        temperature: softens both models' probabilities before they are compared.
        label_weight: the labels' share of the loss, from 0 to 1.
        outputs: "logits" and "probabilities" are compared by KL divergence, and "values" by
            squared error. "auto" takes outputs that sum to 1 as probabilities, others as logits
            if there are class labels, and else as values.
        unfreeze: whether to tune the FS layers that are frozen, as those of a pretrained base
            are. Other frozen layers stay as they are, and all are frozen again afterwards.
        validation_data, callbacks, verbose: as in `fit`. A callback's `model` is a wrapper,
            whose `student` is the model being trained.
        optimizer: "adam", or "muon" for `Muon`.

    Returns:
        The history of the loss, and with class labels of the accuracy.

    Raises:
        ValueError: if the models share trainable weights or do not fit `x`, or if the loss
            becomes NaN. `model` then has its earlier weights.

    >>> teacher = keras.Sequential([keras.Input((4,)), keras.layers.Dense(2)])
    >>> model = keras.models.clone_model(teacher)
    >>> x = np.random.default_rng(0).normal(size=(256, 4))
    >>> first, *_, last = distill(model, teacher, x, verbose=0).history["loss"]
    >>> last < first
    True
    """
    _check_models(model, teacher, unfreeze)
    _check_settings(epochs, batch_size, learning_rate, temperature, label_weight)
    one_of(outputs, OUTPUTS, "outputs")
    make_optimizer = _OPTIMIZERS[one_of(optimizer, tuple(_OPTIMIZERS), "optimizer")]
    inputs, labels = _first_batch(x, y, batch_size)
    taught = _teachers_outputs(model, teacher, inputs)
    loss = DistillationLoss.for_batch(taught, labels, outputs, temperature, label_weight)
    if steps_per_epoch is None:
        steps = epochs * _count_batches(x, batch_size)
    else:
        steps = epochs * positive_int(steps_per_epoch, "steps_per_epoch")
    rate = warm_up_cosine(learning_rate, steps)

    lesson = _Lesson(model, teacher, loss)
    lesson.compile(make_optimizer(rate), metrics=["accuracy"] if loss.labels else None)
    before = model.get_weights()
    with _quick_batch_norm(model), _unfrozen(_frozen_fs_layers(model) if unfreeze else []):
        history = lesson.fit(
            x,
            y,
            batch_size=None if _is_dataset(x) else batch_size,
            epochs=epochs,
            steps_per_epoch=steps_per_epoch,
            shuffle=not isinstance(x, tf.data.Dataset),
            validation_data=validation_data,
            callbacks=[keras.callbacks.TerminateOnNaN(), *callbacks],
            verbose=verbose,
        )
    if not all(np.isfinite(values).all() for values in [history.history["loss"], *_floats(model)]):
        model.set_weights(before)
        raise ValueError(
            "The loss became NaN or infinite, so the model has its earlier weights again. "
            f"Check the data, or lower the rate. Received: learning_rate={learning_rate}"
        )
    return history


class _Lesson(keras.Model):
    def __init__(self, student: keras.Model, teacher: keras.Model, loss: DistillationLoss) -> None:
        super().__init__(name="lesson")
        self.student, self._distance = student, loss
        # In a closure, where Keras does not find the teacher's weights and train them.
        self._teach = lambda inputs: teacher(inputs, training=False)
        self.built = True

    def call(self, inputs: Any, training: bool = False) -> Any:
        return self.student(inputs, training=training)

    def compute_loss(
        self,
        x: Any = None,
        y: Any = None,
        y_pred: Any = None,
        sample_weight: Any = None,
        training: bool = True,
    ) -> Any:
        taught = keras.tree.map_structure(keras.ops.stop_gradient, self._teach(x))
        losses = self._distance(y_pred, taught, y)
        if sample_weight is not None:
            losses *= keras.ops.cast(sample_weight, "float32")
        penalties = sum(keras.ops.sum(keras.ops.cast(loss, "float32")) for loss in self.losses)
        # Replicas' gradients are summed.
        return (keras.ops.mean(losses) + penalties) / self.distribute_strategy.num_replicas_in_sync


@contextlib.contextmanager
def _quick_batch_norm(model: keras.Model) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for layer in walk(model):
            if isinstance(layer, keras.layers.BatchNormalization):
                stack.callback(setattr, layer, "momentum", layer.momentum)
                layer.momentum = min(layer.momentum, _MOST_MOMENTUM)
        yield


def _frozen_fs_layers(model: keras.Model) -> list[keras.Layer]:
    return [x for x in walk(model) if isinstance(x, SummaryLayer) and not x.trainable]


@contextlib.contextmanager
def _unfrozen(layers: Sequence[keras.Layer]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for layer in layers:
            stack.callback(setattr, layer, "trainable", False)
            layer.trainable = True
        yield


def _floats(model: keras.Model) -> list[np.ndarray]:
    return [weight.numpy() for weight in model.weights if "float" in weight.dtype]


def _check_models(model: keras.Model, teacher: keras.Model, unfreeze: bool) -> None:
    require_finite_weights(model)
    if not isinstance(teacher, keras.Layer):
        raise TypeError(f"`teacher` must be a Keras model. Received: teacher={teacher!r:.100}")
    require_finite_weights(teacher)
    frozen = _frozen_fs_layers(model)
    tuned = [*model.trainable_weights, *(w for x in frozen if unfreeze for w in x.weights)]
    if not tuned:
        remedy = "Pass `unfreeze=True` to tune its FS layers." if frozen else "Unfreeze its layers."
        raise ValueError(f"The model '{model.name}' is frozen. {remedy}")
    if set(map(id, tuned)) & set(map(id, teacher.weights)):
        raise ValueError("`model` shares trainable weights with `teacher`, which would change too.")
    if frozen and not unfreeze:
        # `model.trainable = True` is no remedy: it does nothing if only a part is frozen.
        names = textwrap.shorten(", ".join(x.name for x in frozen), 200, placeholder=" ...")
        warnings.warn(
            f"These FS layers are frozen, and will not be tuned: {names}. "
            "Pass `unfreeze=True` to tune them.",
            FSNetWarning,
            stacklevel=3,
        )


def _check_settings(
    epochs: int, batch_size: int, learning_rate: float, temperature: float, label_weight: float
) -> None:
    positive_int(epochs, "epochs")
    positive_int(batch_size, "batch_size")
    positive_number(learning_rate, "learning_rate")
    positive_number(temperature, "temperature")
    if not isinstance(label_weight, numbers.Real) or not 0 <= label_weight <= 1:
        raise ValueError(
            f"`label_weight` must be from 0 to 1. Received: label_weight={label_weight!r}"
        )


def _is_dataset(x: Any) -> bool:
    return isinstance(x, tf.data.Dataset | keras.utils.PyDataset)


def _first_batch(x: Any, y: Any, batch_size: int) -> tuple[Any, Any]:
    if _is_dataset(x):
        batch = x[0] if isinstance(x, keras.utils.PyDataset) else next(iter(x), None)
        if batch is None:
            raise ValueError("`x` is empty.")
        return keras.utils.unpack_x_y_sample_weight(batch)[:2]
    for name, value in (("x", x), ("y", y)):
        is_arrays = all(hasattr(array, "shape") for array in keras.tree.flatten(value))
        if not is_arrays and (name == "x" or value is not None):
            raise TypeError(
                "`x` must be arrays, a tf.data.Dataset or a PyDataset, and `y` arrays or None. "
                f"Received: {name}={value!r:.100}"
            )
    if not _count_batches(x, batch_size):
        raise ValueError("`x` is empty.")
    return keras.tree.map_structure(lambda a: None if a is None else a[:batch_size], (x, y))


def _count_batches(x: Any, batch_size: int) -> int:
    if not _is_dataset(x):
        return math.ceil(len(keras.tree.flatten(x)[0]) / batch_size)
    if isinstance(x, keras.utils.PyDataset):
        count = x.num_batches
    elif x.cardinality() == tf.data.UNKNOWN_CARDINALITY:
        count = sum(1 for _ in x)
    else:
        count = None if x.cardinality() == tf.data.INFINITE_CARDINALITY else len(x)
    if count is None:
        raise ValueError("`x` has no end, so give `steps_per_epoch`.")
    return count


def _teachers_outputs(model: keras.Model, teacher: keras.Model, inputs: Any) -> Any:
    try:
        learned, taught = model(inputs, training=False), teacher(inputs, training=False)
    except (ValueError, TypeError, tf.errors.InvalidArgumentError) as error:
        raise ValueError(f"The models do not run on the first batch of `x`: {error}") from error
    shapes = [[tuple(y.shape[1:]) for y in keras.tree.flatten(ys)] for ys in (learned, taught)]
    if shapes[0] != shapes[1]:
        raise ValueError(
            f"`model` has outputs of shape {shapes[0]}, but `teacher` has {shapes[1]}."
        )
    return taught
