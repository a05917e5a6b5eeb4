"""A search's epochs: a batch of each half for a step, the log, and the picture of the cells."""

from collections.abc import Iterator, Sequence
from typing import Any

from fsnet_lite.support.progress import Progress
from fsnet_tf.models.search import SearchSpace, draw_cells
from fsnet_tf.training.loop.batches import Batches
from fsnet_tf.training.loop.checkpoint import Position
from fsnet_tf.training.loop.cluster import Cluster
from fsnet_tf.training.loop.epochs import Loop, Row
from fsnet_tf.training.loop.run_folder import RunFolder
from fsnet_tf.training.searching.alternation import Alternation


class SearchLoop(Loop):
    def __init__(
        self,
        space: SearchSpace,
        alternation: Alternation,
        halves: Sequence[Batches],
        epochs: int,
        folder: RunFolder,
    ) -> None:
        steps = min(half.steps for half in halves)
        super().__init__(alternation.variables, epochs, steps, Cluster("none"), folder)
        self._space, self._alternation, self._halves = space, alternation, halves

    def _batches_from(self, position: Position) -> Iterator[Any]:
        halves = [half.of_epoch(position.epoch, position.step) for half in self._halves]
        return zip(*halves, strict=False)

    def _step(self, batch: Any) -> dict[str, float]:
        return self._alternation.take(*batch)

    def _row(self, epoch: int, progress: Progress) -> Row:
        means = dict(sorted(self._means().items()))
        return {"epoch": epoch, **means, "seconds": self.position.sums["seconds"]}

    def _write_history(self) -> None:
        self._folder.write_log(self.position.history)
        draw_cells(self._space.genotype(), self._folder.picture)
