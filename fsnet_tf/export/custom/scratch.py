"""Gives each of our operators its working memory. With more it runs faster."""

from fsnet_tf.export.custom.operators import change_options, ours_in
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.targets import arena

# The kernel runs every layer in the least, and gains nothing from more than the most.
LEAST_BYTES, _MOST_BYTES = 512, 16_384
# What the arena may grow by for speed's sake, and how far beyond a dense network's at most.
_ALLOWANCE, _MOST_OVER_DENSE = 3_072, 1.2


def share_out(graph: Graph, dense_arena: int) -> None:
    """Most operators run while much of the arena is idle, so they get theirs for nothing."""
    operators, least = ours_in(graph), arena.arena_of(graph)
    limit = max(least, min(least + _ALLOWANCE, int(dense_arena * _MOST_OVER_DENSE)))
    rooms, most = arena.room_within(graph, operators, limit), _MOST_BYTES
    # The runtime places large buffers first, so a large scratch may push tensors apart.
    while True:
        for operator, room in zip(operators, rooms, strict=True):
            change_options(operator, scratch_bytes=max(LEAST_BYTES, min(room, most)))
        if most == LEAST_BYTES or arena.arena_of(graph) <= limit:
            return
        most = max(LEAST_BYTES, most * 3 // 64 * 16)
