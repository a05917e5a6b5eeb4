"""An epoch's batches. A global batch is the same on any number of replicas."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import tensorflow as tf

from fsnet_tf.data import Split
from fsnet_tf.data.splits import IndexedSplit
from fsnet_tf.training.loop.cluster import Cluster
from fsnet_tf.training.tasks.base import Task

# Starting a pipeline costs as much as several steps, so short epochs share one.
LEAST_STEPS_A_PIPELINE = 1000


class Batches:
    """`steps` is their number in an epoch. The pictures left over differ from epoch to epoch."""

    def __init__(self, task: Task, split: Split, size: int, seed: int, cluster: Cluster) -> None:
        self._split, self._size, self._seed, self._cluster = split, size, seed, cluster
        # Traced once, not for every pipeline.
        self._example, self._batch = tf.function(task.example), tf.function(task.batch)
        self.steps = len(split) // size
        self._pipeline: Iterator[Any] = iter(())
        # What it has left: steps that are counted from the run's start, at one scale.
        self._left, self._scale = range(0), 1.0

    def of_epoch(self, epoch: int, first_step: int, scale: float = 1.0) -> Iterator[Any]:
        for step in range(epoch * self.steps + first_step, (epoch + 1) * self.steps):
            if not self._left or (self._left.start, self._scale) != (step, scale):
                self._start_at(step, scale)
            self._left = self._left[1:]
            yield next(self._pipeline)

    def _start_at(self, step: int, scale: float) -> None:
        first, skipped = divmod(step, self.steps)
        joins_epochs = isinstance(self._split, IndexedSplit)
        count = math.ceil(LEAST_STEPS_A_PIPELINE / self.steps) if joins_epochs else 1
        epochs = range(first, first + count)
        self._left, self._scale = range(step, epochs.stop * self.steps), scale

        def share(context: tf.distribute.InputContext) -> tf.data.Dataset:
            start = skipped * self._size + context.input_pipeline_id
            return (
                self._examples_and_seeds(epochs, start, context.num_input_pipelines)
                .map(
                    lambda example, seed: (self._example(example, seed, scale),),
                    tf.data.AUTOTUNE,
                    deterministic=True,
                )
                .batch(context.get_per_replica_batch_size(self._size), drop_remainder=True)
                .map(
                    lambda examples: self._batch(examples, scale),
                    tf.data.AUTOTUNE,
                    deterministic=True,
                )
                .prefetch(4)
            )

        if self._cluster.replicas == 1:
            self._pipeline = iter(share(tf.distribute.InputContext()))
            return
        # If it could end, the workers would ask each other before every step whether it has.
        endless = self._cluster.strategy.distribute_datasets_from_function(
            lambda context: share(context).repeat()
        )
        self._pipeline = iter(endless)

    def _examples_and_seeds(self, epochs: range, start: int, stride: int) -> tf.data.Dataset:
        """An example's seed is its epoch's, and its place in that epoch."""
        split, used = self._split, self.steps * self._size
        seeds = [self._seed_of(epoch) for epoch in epochs]
        if isinstance(split, IndexedSplit):
            joined = np.concatenate([split.order(seed)[:used] for seed in seeds])
            examples = replace(split, indices=joined).stream(None, start, stride)
        else:
            examples = split.stream(seeds[0], start, stride)
        pairs = np.column_stack([np.repeat(seeds, used), np.tile(np.arange(used), len(seeds))])
        own_pairs = tf.data.Dataset.from_tensor_slices(pairs[start::stride].astype(np.int64))
        return tf.data.Dataset.zip(examples, own_pairs)

    def _seed_of(self, epoch: int) -> int:
        return int(np.random.SeedSequence([self._seed, epoch]).generate_state(1)[0] >> 1)
