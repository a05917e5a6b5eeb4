"""The seam between training as such, and what a network is trained for."""

import abc
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import keras
import tensorflow as tf

from fsnet_lite.support.progress import Progress
from fsnet_tf.data import Split
from fsnet_tf.data.preparation import Preparation
from fsnet_tf.networks.predictor import Predictor
from fsnet_tf.training.recipes import Recipe


class NewNetwork(NamedTuple):
    """`build` takes `classes`, and a classifier's `input_shape`.

    A pretrained classifier takes colour, and has its own `preprocessing`.
    """

    build: Callable[..., keras.Model]
    preprocessing: Callable[[], keras.Layer] | None = None


class Task(abc.ABC):
    """All that training and evaluation know of one kind of network.

    Attributes:
        name: the `task` of its models' descriptions.
        metric: the key of its main figure, which lies in 0..1.
        class_metric: the key of that figure for one class.
        model: the described model to train. The subclass's `__init__` makes it.
        preparation: turns a picture into that model's input.
        loss: a Keras loss, or one for each key of the outputs, which are added up.
    """

    name: ClassVar[str]
    metric: ClassVar[str]
    class_metric: ClassVar[str]
    model: keras.Model
    preparation: Preparation
    loss: keras.Loss | Mapping[str, keras.Loss]

    @abc.abstractmethod
    def __init__(self, model: NewNetwork | Predictor, recipe: Recipe, split: Split) -> None:
        """`model` is one to build, or one to go on with."""

    @abc.abstractmethod
    def ready(self, split: Split, trains: bool, progress: Progress) -> Split:
        """Reads every picture once, and returns the split to use, which may be a quicker one.

        For the split that `trains`, it may also fit the `loss` to the classes' sizes.
        """

    @abc.abstractmethod
    def example(self, example: dict[str, Any], seed: tf.Tensor, scale: float = 1.0) -> Any:
        """Returns tensors of fixed shapes, for `batch`. `seed` is stateless.

        `scale` is that of the input's sides, and is 1 unless the task `takes_scales`.
        """

    def batch(self, examples: Any, scale: float = 1.0) -> tuple[tf.Tensor, Any]:
        """Turns a batch of what `example` returns into augmented inputs and their targets."""
        inputs, targets = examples
        return inputs, targets

    def takes_scales(self) -> bool:
        """Whether the model can train on smaller pictures than its input's."""
        return False

    def measures(self, targets: Any, outputs: Any) -> dict[str, tf.Tensor]:
        """Means over a training batch, to log beside the loss."""
        return {}

    @staticmethod
    @abc.abstractmethod
    def evaluate(predictor: Predictor, split: Split, progress: Progress) -> dict[str, Any]:
        """Returns the metric and other floats, and "classes": each one's "name" and figure."""
