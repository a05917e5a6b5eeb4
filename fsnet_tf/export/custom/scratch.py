"""Gives each of our operators its working memory. With more it runs faster."""

from collections.abc import Sequence
from typing import Any

from fsnet_tf.export.custom.operators import change_options, ours_in
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.targets import arena

# The kernel runs every layer in the least, and gains little from more than the most.
LEAST_BYTES, _MOST_BYTES, _STEP = 512, 16_384, 256
# The arena grows so that each operator has enough to be fast, but only so far beyond a dense
# network's.
_ENOUGH_BYTES, _MOST_OVER_DENSE = 4_096, 1.2


def share_out(graph: Graph, dense_arena: int) -> None:
    """Most operators run while much of the arena is idle, so they get theirs for nothing.

    All get as much as fits. Then those with the least room drop out, and the others get more.
    """
    operators, least = ours_in(graph), arena.arena_of(graph)
    _give(operators, _ENOUGH_BYTES)
    size, limit = _ENOUGH_BYTES, arena.arena_of(graph)
    if limit > dense_arena * _MOST_OVER_DENSE:
        size, limit = LEAST_BYTES, max(least, int(dense_arena * _MOST_OVER_DENSE))
    crowding = arena.live_bytes(graph, operators)
    for level in sorted(set(crowding), reverse=True):
        rising = [x for x, live in zip(operators, crowding, strict=True) if live <= level]
        size = _give_the_most(graph, rising, size, limit)


def _give_the_most(graph: Graph, operators: Sequence[Any], fitting: int, limit: int) -> int:
    """Only planning tells what fits, since a large scratch may push the tensors apart."""
    trial, too_much = _MOST_BYTES, _MOST_BYTES + _STEP
    while too_much - fitting > _STEP:
        _give(operators, trial)
        if arena.arena_of(graph) <= limit:
            fitting = trial
        else:
            too_much = trial
        trial = (fitting + too_much) // 2 // _STEP * _STEP
    _give(operators, fitting)
    return fitting


def _give(operators: Sequence[Any], size: int) -> None:
    for operator in operators:
        change_options(operator, scratch_bytes=size)
