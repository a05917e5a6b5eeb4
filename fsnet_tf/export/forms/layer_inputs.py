"""Collects the patches that a converted file's layers see, as the user's data flows through it."""

from collections.abc import Callable, Sequence

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from fsnet_tf.export.forms.matching import Match, Summary
from fsnet_tf.export.running import probe
from fsnet_tf.export.sampling import Samples
from fsnet_tf.layers.geometry import Geometry
from fsnet_tf.networks.patches import PatchSums, draw_patches, outer

_PATCHES_TO_FIT, _PATCHES_A_WEIGHT, _PATCHES_TO_JUDGE = 16_384, 8, 1024
# A product of fewer patches would spend its time in writing the sums.
_PATCHES_AT_ONCE = 1024
# The moments of a longer filter, as after `Flatten`, are kept only for blocks of its weights.
_LONGEST_FILTER, _BLOCK = 4608, 512
# Few patches show inputs going together that do not. So each input's own variance is raised, by
# this share of it for each weight that a patch must settle, and by a share of the mean variance.
_SHRINKAGE, _DAMPING = 0.3, 0.01
# A bias makes up for the mean. It counts a little, since other inputs may have another.
_WEIGHT_OF_THE_MEAN = 1.0


class LayerInputs:
    """The patches of all the calls of one layer, in the steps of its first call's input."""

    def __init__(self, calls: Sequence[Match], samples: Samples) -> None:
        self.calls, size = calls, calls[0].summary.layout.filter_size
        self._size, self._block = size, size if size <= _LONGEST_FILTER else _BLOCK
        self._groups = geometry_in_file(calls[0]).groups
        self._sums = PatchSums(self._groups * -(-size // self._block), self._block)
        wanted = max(_PATCHES_TO_FIT, _PATCHES_A_WEIGHT * self._block)
        self._to_fit, self._to_judge = (
            -(-count * (some.fixed_batch or 1) // (len(some.samples) * len(calls)))
            for count, some in ((wanted, samples.fit), (_PATCHES_TO_JUDGE, samples.unseen))
        )
        self._random = np.random.default_rng(0)
        self._waiting: list[np.ndarray] = []
        self._unseen: list[np.ndarray] = []

    def add(self, call: Match, codes: np.ndarray, is_unseen: bool) -> None:
        (scale, zero), (unit, _) = (_input_levels(x) for x in (call, self.calls[0]))
        if call.graph.name_of(call.conv) == "FULLY_CONNECTED":
            codes = codes.reshape(1, 1, -1, self._size)
        count = self._to_judge if is_unseen else self._to_fit
        images = np.subtract(codes, zero, dtype=np.int16)
        patches = draw_patches(images, geometry_in_file(call), count, self._random)
        kept = self._unseen if is_unseen else self._waiting
        kept.append(patches if scale == unit else patches * np.float32(scale / unit))
        if sum(some.shape[1] for some in self._waiting) >= min(_PATCHES_AT_ONCE, self._block):
            self._add_up()

    def _add_up(self) -> None:
        if self._waiting:
            patches, self._waiting = np.concatenate(self._waiting, axis=1), []
            patches = np.pad(patches, ((0, 0), (0, 0), (0, -self._size % self._block)))
            blocks = patches.reshape(*patches.shape[:2], -1, self._block).swapaxes(1, 2)
            self._sums.add(blocks.reshape(-1, *blocks.shape[2:]))

    def moments(self) -> list[list[np.ndarray]]:
        """Returns each group's blocks, which are positive definite."""
        self._add_up()
        matrices, means = self._sums.covariance(), self._sums.mean()
        variances = np.maximum(np.diagonal(matrices, axis1=1, axis2=2), 0)
        # The inputs' own rounding has the variance 1/12.
        usual = max(float(variances.mean()), 1 / 12)
        extra = _SHRINKAGE * self._block / self._sums.count * variances + _DAMPING * usual
        diagonal = np.arange(self._block)
        matrices[:, diagonal, diagonal] += extra
        weight = min(1.0, _WEIGHT_OF_THE_MEAN * usual / max(float(np.mean(means**2)), usual))
        matrices += outer(means * weight**0.5)
        last = self._size % self._block or self._block
        groups = matrices.reshape(self._groups, -1, self._block, self._block)
        return [[*blocks[:-1], blocks[-1][:last, :last]] for blocks in groups]

    def unseen_power(self, filters: np.ndarray) -> float:
        """The variance of these filters' outputs, added up, on the unseen samples."""
        self._add_up()
        mean = self._sums.mean().reshape(self._groups, 1, -1)[..., : self._size]
        patches = np.concatenate(self._unseen, axis=1) - mean.astype(np.float32)
        by_group = filters.astype(np.float32).reshape(self._groups, -1, self._size)
        return float(np.square(by_group @ patches.swapaxes(1, 2), dtype=np.float64).sum())


def collect_inputs(
    matches: Sequence[Match], samples: Samples, on_count: Callable[[int], None]
) -> dict[Summary, LayerInputs]:
    """The matches must be in the main graph, and there must be unseen samples."""
    calls: dict[Summary, list[Match]] = {}
    for match in matches:
        calls.setdefault(match.summary, []).append(match)
    layers = {summary: LayerInputs(some, samples) for summary, some in calls.items()}
    tensors, done = [int(match.conv.inputs[0]) for match in matches], 0
    for some in (samples.fit, samples.unseen) if matches else ():
        for values in probe(matches[0].graph, tensors, some):
            for match, tensor in zip(matches, tensors, strict=True):
                layers[match.summary].add(match, values[tensor], some is samples.unseen)
            on_count(done := done + (some.fixed_batch or 1))
    return layers


def geometry_in_file(match: Match) -> Geometry:
    graph, options, layout = match.graph, match.conv.builtinOptions, match.summary.layout
    if graph.name_of(match.conv) == "FULLY_CONNECTED":
        return Geometry(rank=0)
    return Geometry(
        2,
        layout.kernel_size,
        (options.strideH, options.strideW),
        (options.dilationHFactor, options.dilationWFactor),
        graph.shape_of(match.conv.inputs[0])[3] // layout.channels,
        "same" if options.padding == schema.Padding.SAME else "valid",
    )


def _input_levels(match: Match) -> tuple[float, int]:
    return match.graph.levels_of(match.conv.inputs[0]) or (1.0, 0)
