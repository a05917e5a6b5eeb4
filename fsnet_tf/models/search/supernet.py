"""The network that holds every cell at once, and the genotype that it favours."""

from collections.abc import Sequence

import keras
from keras import KerasTensor, layers

from fsnet_lite.support.arguments import one_of, positive_int
from fsnet_tf.models.cells import stack_cells, stride_of
from fsnet_tf.models.genotype import CELL_INPUTS, EDGES_A_NODE, OPERATIONS, Cell, Genotype
from fsnet_tf.models.parts import Parts
from fsnet_tf.models.search.mixing import Mix, mixed_edge


class SearchSpace:
    """The choices of a DARTS search, with the shares that it has learned so far.

    `training.search` uses this. You need it only to write a search loop of your own.

    Args:
        nodes: the number of nodes in each cell.
        operations: the names of those that an edge chooses from.

    Attributes:
        mixes: `mixes[kind][node][state]` is the `Mix` on the edge from a state to a node. All
            cells of one kind, "normal" or "reduce", share it.

    Raises:
        ValueError: for an unknown operation, or for fewer than two besides "none".
    """

    def __init__(self, nodes: int = 4, operations: Sequence[str] = OPERATIONS) -> None:
        chosen = {one_of(name, OPERATIONS, "operations") for name in operations}
        if len(chosen - {"none"}) < 2:
            raise ValueError(
                f'A search needs two operations besides "none". Received: operations={operations}'
            )
        self.operations = tuple(name for name in OPERATIONS if name in chosen)
        self.mixes = {
            kind: [
                [Mix(self.operations, name=f"{kind}_{read}_to_{node}") for read in range(node)]
                for node in range(CELL_INPUTS, CELL_INPUTS + positive_int(nodes, "nodes"))
            ]
            for kind in ("normal", "reduce")
        }

    @property
    def logits(self) -> list[keras.Variable]:
        """The variables of all edges, which the search trains apart from the weights."""
        return [mix.logits for nodes in self.mixes.values() for node in nodes for mix in node]

    def supernet(
        self,
        *,
        input_shape: Sequence[int | None],
        classes: int,
        ratio: float | None,
        channels: int,
        cells: int,
    ) -> keras.Model:
        """Builds the network in which every edge runs all operations.

        The arguments are as in `models.darts`. Batch norm learns no scale in this network,
        since a scale could undo an operation's share.
        """
        parts = Parts(ratio, "dfs", affine=False)

        def wiring(states: list[KerasTensor], kind: str, name: str) -> list[KerasTensor]:
            for mixes in self.mixes[kind]:
                node = f"{name}_state{len(states)}"
                terms = [
                    mixed_edge(parts, mix, states[read], stride_of(kind, read), f"{node}_{read}")
                    for read, mix in enumerate(mixes)
                ]
                states.append(layers.Add(name=node)(terms))
            return states[CELL_INPUTS:]

        return stack_cells(parts, wiring, input_shape, classes, channels, cells, "supernet")

    def genotype(self) -> Genotype:
        """Keeps each node's two strongest edges, and on each of those the best operation."""
        return Genotype(**{kind: _strongest(nodes) for kind, nodes in self.mixes.items()})


def _strongest(nodes: Sequence[Sequence[Mix]]) -> Cell:
    edges = []
    for mixes in nodes:
        operations, shares = zip(*(mix.best() for mix in mixes), strict=True)
        kept = sorted(range(len(mixes)), key=shares.__getitem__, reverse=True)[:EDGES_A_NODE]
        edges += [(operations[state], state) for state in sorted(kept)]
    return Cell(tuple(edges), tuple(range(CELL_INPUTS, CELL_INPUTS + len(nodes))))
