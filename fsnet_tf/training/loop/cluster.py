"""The devices and workers that train together."""

import contextlib
import json
import os
from collections.abc import Callable

import keras
import numpy as np
import tensorflow as tf

from fsnet_lite.support.arguments import one_of
from fsnet_tf.networks.structure import copy_model, walk

DISTRIBUTIONS = ("auto", "none", "mirrored", "multi-worker")
_SHARED_ERRORS = (ValueError, OSError, RuntimeError, FloatingPointError)


class Cluster:
    """Make it before TensorFlow runs anything, or the workers can't connect.

    Attributes:
        is_chief: whether this is the one process that validates, and has the run's folder.
    """

    def __init__(self, distribute: str | tf.distribute.Strategy) -> None:
        self.strategy = _strategy(distribute)
        self.replicas: int = self.strategy.num_replicas_in_sync
        self._has_workers = self.replicas > 1 and self.replicas > len(
            self.strategy.extended.worker_devices
        )
        self.is_chief = not self._has_workers or bool(self.strategy.extended.should_checkpoint)

    def scope(self) -> contextlib.AbstractContextManager[object]:
        return self.strategy.scope() if self.replicas > 1 else contextlib.nullcontext()

    def mirror(self, model: keras.Model) -> keras.Model:
        """Returns the model to train: on several replicas, a copy that is on all of them."""
        if self.replicas == 1:
            return model
        with self.scope():
            twin = copy_model(model)
        for layer in walk(twin):
            if isinstance(layer, keras.layers.BatchNormalization):
                layer.synchronized = True  # Or the result would depend on the number of replicas.
        return twin

    def on_chief(self, work: Callable[[], bytes | None]) -> bytes:
        """Gives every worker the result, or the error, of work that only the chief does."""
        if not self._has_workers:
            return work() or b""
        if not self.is_chief:
            message = self._broadcast(b"")
            if message.startswith(b"!"):
                raise RuntimeError(f"The chief worker stopped. {message[1:].decode()}")
            return message[1:]
        try:
            result = work() or b""
        except _SHARED_ERRORS as error:
            self._broadcast(b"!" + str(error).encode(errors="backslashreplace"))
            raise
        self._broadcast(b"=" + result)
        return result

    def _broadcast(self, content: bytes) -> bytes:
        length = int(self._from_first_replica(np.array([len(content)], np.int64))[0])
        words = np.frombuffer(content.ljust(length + -length % 8, b"\0"), np.int64)
        return self._from_first_replica(words).tobytes()[:length]

    def _from_first_replica(self, values: np.ndarray) -> np.ndarray:
        """`tf.distribute` has no public broadcast, so the other replicas add zeros."""
        shares = self.strategy.experimental_distribute_values_from_function(
            lambda replica: tf.constant(values * (replica.replica_id_in_sync_group == 0))
        )
        return self.strategy.reduce("SUM", shares, axis=None).numpy()


def _strategy(distribute: str | tf.distribute.Strategy) -> tf.distribute.Strategy:
    if isinstance(distribute, tf.distribute.Strategy):
        return distribute
    if one_of(distribute, DISTRIBUTIONS, "distribute") == "auto":
        if os.environ.get("TF_CONFIG") and _count_workers() > 1:
            distribute = "multi-worker"
        elif len(tf.config.get_visible_devices("GPU")) > 1:
            distribute = "mirrored"
    if distribute == "multi-worker":
        if not _count_workers():
            raise ValueError("Training on several workers needs a cluster in TF_CONFIG.")
        return tf.distribute.MultiWorkerMirroredStrategy()
    if distribute == "mirrored":
        devices = tf.config.list_logical_devices("GPU") or tf.config.list_logical_devices("CPU")
        return tf.distribute.MirroredStrategy([device.name for device in devices])
    return tf.distribute.get_strategy()


def _count_workers() -> int:
    text = os.environ.get("TF_CONFIG") or "{}"
    try:
        config = json.loads(text)
        if not (cluster := config.get("cluster")):
            return 0
        kind, index = config["task"]["type"], int(config["task"]["index"])
        are_lists = all(isinstance(addresses, list) for addresses in cluster.values())
        if are_lists and set(cluster) <= {"chief", "worker"} and 0 <= index < len(cluster[kind]):
            return sum(map(len, cluster.values()))
    except (ValueError, TypeError, KeyError, AttributeError):
        pass
    raise ValueError(
        'TF_CONFIG must be like {"cluster": {"worker": ["HOST:PORT", ...]}, "task": {"type": '
        f'"worker", "index": 0}}}}, with a task that is in the cluster. Received: {text[:300]}'
    )
