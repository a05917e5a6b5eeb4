from types import SimpleNamespace

import numpy as np
import pytest
import tensorflow as tf

from fsnet_tf.data.splits import IndexedSplit
from fsnet_tf.training.loop import batches
from fsnet_tf.training.loop.batches import Batches
from fsnet_tf.training.loop.cluster import Cluster

PICTURES, SIZE, SEED = 11, 4, 7


@pytest.fixture
def reads():
    return []


@pytest.fixture
def numbers(reads):
    """Batches whose examples are (index, epoch's seed, place, scale in per cent)."""

    def read(indices):
        reads.append(indices)
        return indices

    def example(index, seed, scale):
        return tf.stack([index, seed[0], seed[1], round(100 * scale)])

    indices = np.arange(PICTURES)
    split = IndexedSplit(source="s", name="train", class_names=(), read=read, indices=indices)
    return Batches(
        SimpleNamespace(example=example, batch=lambda examples, scale: examples),
        split,
        SIZE,
        SEED,
        Cluster("none"),
    )


def expected(epoch, scale=1.0):
    """Stopped runs of earlier releases resume in this order."""
    seed = np.random.SeedSequence([SEED, epoch]).generate_state(1)[0] >> 1
    order = np.random.default_rng(seed).permutation(PICTURES)
    rows = [(index, seed, place, 100 * scale) for place, index in enumerate(order[: 2 * SIZE])]
    return np.reshape(rows, (2, SIZE, 4))


def test_short_epochs_share_a_pipeline_and_keep_their_order(numbers, reads, monkeypatch):
    monkeypatch.setattr(batches, "LEAST_STEPS_A_PIPELINE", 6)
    for epoch in range(5):
        np.testing.assert_array_equal(list(numbers.of_epoch(epoch, 0)), expected(epoch))
    assert len(reads) == 2


def test_a_resumed_epoch_leads_into_the_next(numbers):
    np.testing.assert_array_equal(list(numbers.of_epoch(3, 1)), expected(3)[1:])
    np.testing.assert_array_equal(list(numbers.of_epoch(4, 0)), expected(4))


def test_an_epoch_that_was_left_early_does_not_shift_the_next(numbers):
    next(numbers.of_epoch(0, 0))
    np.testing.assert_array_equal(list(numbers.of_epoch(1, 0)), expected(1))


def test_a_new_scale_holds_from_its_first_batch(numbers):
    list(numbers.of_epoch(0, 0, 0.5))
    np.testing.assert_array_equal(list(numbers.of_epoch(1, 0, 0.75)), expected(1, 0.75))


def test_no_pipeline_has_the_tuner_that_stalls_its_end(numbers, monkeypatch):
    tuned, start = [], tf.data.Dataset.__iter__

    def watch(dataset):
        tuned.append(dataset.options().autotune.enabled)
        return start(dataset)

    monkeypatch.setattr(tf.data.Dataset, "__iter__", watch)
    next(numbers.of_epoch(0, 0))
    assert tuned == [False]
