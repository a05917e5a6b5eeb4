"""Runs the float file on every calibration input, and notes what each tensor holds."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from fsnet_tf.export.conversion.float_file import FloatFile
from fsnet_tf.export.histogram import Histogram
from fsnet_tf.export.running import Part, Values, feeds
from fsnet_tf.export.sampling import Samples

# Small samples are counted together, up to this many values, since each call of NumPy costs.
_VALUES_AT_ONCE = 2**20


@dataclass
class Channels:
    """A tensor's figures, for each index of its last axis, or for all if that has no fixed size.

    Attributes:
        low, high: on every sample.
        fit_low, fit_high, histogram: on those that a step may be fitted on.
        count, sums, squares: on those for the means.
    """

    low: np.ndarray
    high: np.ndarray
    fit_low: np.ndarray
    fit_high: np.ndarray
    sums: np.ndarray
    squares: np.ndarray
    count: int = 0
    histogram: Histogram = field(default_factory=Histogram)

    @classmethod
    def empty(cls, size: int) -> "Channels":
        """Every int8 range includes 0, so these do."""
        return cls(*np.zeros((6, size)))

    @property
    def mean(self) -> np.ndarray:
        return self.sums / max(self.count, 1)

    @property
    def variance(self) -> np.ndarray:
        return np.maximum(self.squares / max(self.count, 1) - self.mean**2, 0)

    def add(self, rows: np.ndarray, fits: bool, for_means: bool) -> None:
        low, high = rows.min(0, initial=0), rows.max(0, initial=0)
        self.low, self.high = np.minimum(self.low, low), np.maximum(self.high, high)
        if fits:
            self.fit_low = np.minimum(self.fit_low, low)
            self.fit_high = np.maximum(self.fit_high, high)
            self.histogram.add(rows)
        if for_means:
            self.count += len(rows)
            self.sums += rows.sum(0, dtype=np.float64)
            self.squares += np.einsum("ij,ij->j", rows, rows)


@dataclass(frozen=True)
class Survey:
    """`expected` has the tensors that files are judged by, for each batch of judged samples."""

    channels: dict[int, Channels]
    expected: list[list[np.ndarray]]


def survey(
    floats: FloatFile, samples: Samples, judged_by: list[int], on_count: Callable[[int], None]
) -> Survey:
    """Also widens each of the file's ranges to what all samples need.

    Raises:
        RuntimeError: if the runtime stops, or a tensor is not finite.
    """
    graph, expected, done = floats.graph, [], 0
    tensors = [i for i in range(len(graph.tensors)) if floats.range_of(i)]
    channels = {i: Channels.empty(_channels_of(floats, i)) for i in tensors}
    part = Part(graph, graph.subgraph.inputs, [*tensors, *judged_by])
    for some in (samples.for_means, samples.other_fit, samples.judged):
        for chunk in _chunks(map(part.run, feeds(graph, some))):
            for index, figures in channels.items():
                rows = [values[index].reshape(-1, len(figures.low)) for values in chunk]
                joined = np.concatenate(rows) if len(rows) > 1 else rows[0]
                figures.add(joined, some is not samples.judged, some is samples.for_means)
            if some is samples.judged:
                expected += [[values[i] for i in judged_by] for values in chunk]
            on_count(done := done + len(chunk) * (some.fixed_batch or 1))
    for index, figures in channels.items():
        if not np.isfinite([figures.low, figures.high]).all():
            raise RuntimeError("a tensor inside the model is NaN or infinite")
        floats.set_range(index, figures.low.min(), figures.high.max())
    return Survey(channels, expected)


def _channels_of(floats: FloatFile, tensor: int) -> int:
    signature = floats.graph.tensors[tensor].shapeSignature
    shape = floats.graph.shape_of(tensor) if signature is None else signature
    return max(int(shape[-1]), 1) if len(shape) else 1


def _chunks(batches: Iterable[Values]) -> Iterator[list[Values]]:
    chunk, size = [], 0
    for values in batches:
        chunk.append(values)
        size += sum(array.size for array in values.values())
        if size >= _VALUES_AT_ONCE:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk
