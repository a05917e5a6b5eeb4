"""Tries each refinement, and keeps it if the file is then nearer to the float one on samples that
the refinement was not fitted on."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from fsnet_tf.export.conversion.float_file import FloatFile, float_twins, in_order
from fsnet_tf.export.counting import counting
from fsnet_tf.export.forms.matching import Summary, find_matches
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.refining.clipping import clipped
from fsnet_tf.export.refining.equalising import equalised
from fsnet_tf.export.refining.means import correct_means
from fsnet_tf.export.refining.survey import survey
from fsnet_tf.export.running import as_real, probe
from fsnet_tf.export.sampling import Samples
from fsnet_tf.summary.four_bits import is_on_levels

EQUALISED, CLIPPED = "equalised channels", "clipped ranges"
PASSED_ERRORS, CORRECTED = "passed rounding errors on", "corrected means"

# Probabilities show the errors of a few doubtful samples only, so files are judged before these.
_ENDINGS = ("DEQUANTIZE", "LOGISTIC", "QUANTIZE", "SOFTMAX")


@dataclass(frozen=True)
class Draft:
    """A float file, and what the quantizer makes of it.

    Attributes:
        summaries: the layers' weights, as the float file has them but for a gain on each filter.
        gains: the factors that equalising has put on a float tensor's channels.
    """

    floats: FloatFile
    converted: bytes
    summaries: Sequence[Summary]
    refinements: tuple[str, ...] = ()
    gains: dict[int, np.ndarray] = field(default_factory=dict)


class Refiner:
    """Making one surveys the float file, which also calibrates it on all the samples.

    Raises:
        RuntimeError: from any method, if the runtime can't run a part of a file.
    """

    def __init__(self, floats: FloatFile, samples: Samples, on_step: Callable[[str], None]) -> None:
        self._samples, self._on_step = samples, on_step
        on_count = counting(on_step, "calibrating", len(samples.every.samples))
        self._survey = survey(floats, samples, _judged_tensors(floats.graph), on_count)

    def best_draft(
        self, plain: Draft, quantize: Callable[[FloatFile], bytes], kept: Sequence[int], bits: int
    ) -> Draft:
        """`kept` has the outputs of the operators that stay in float32."""
        best = plain
        errors: dict[tuple[str, ...], tuple[float, list[str]]] = {}

        def error_of(draft: Draft) -> float:
            if draft.refinements not in errors:
                graph = in_order(draft.converted)
                self._correct(graph, self.means_for(graph, draft), "trying refinements")
                errors[draft.refinements] = self._error(graph), _operators_of(graph)
            error, operators = errors[draft.refinements]
            # Other ranges may need a further operator, and a refinement must cost no time.
            return error if operators == errors[()][1] else np.inf

        for refine in (self._equalised, self._clipped):
            if draft := refine(best, quantize, kept, bits):
                best = min(best, draft, key=error_of)
        return best

    def means_for(self, graph: Graph, draft: Draft) -> dict[int, np.ndarray]:
        """By the tensors of the draft's int8 file, which must still have their names."""
        channels = self._survey.channels
        return {
            tensor: channels[twin].mean * draft.gains.get(twin, 1)
            for tensor, twin in float_twins(graph).items()
            if twin in channels
        }

    def correct_means(self, graph: Graph, means: dict[int, np.ndarray]) -> bool:
        """Changes the graph if that is better, and says whether it did."""
        before = self._error(graph)
        undo = self._correct(graph, means, "correcting each layer's means")
        if not (is_better := self._error(graph) < before):
            undo()
        return is_better

    def _correct(self, graph: Graph, means: dict[int, np.ndarray], step: str) -> Callable[[], None]:
        by_name = {graph.tensors[tensor].name: mean for tensor, mean in means.items()}
        return correct_means(graph, by_name, self._samples.for_means, step, self._on_step)

    def _equalised(
        self, draft: Draft, quantize: Callable[[FloatFile], bytes], kept: Sequence[int], bits: int
    ) -> Draft | None:
        graph = in_order(draft.converted)
        twins, (matches, _) = float_twins(graph), find_matches([graph], draft.summaries)
        summaries = {twins.get(match.conv.outputs[0], -1): match.summary for match in matches}
        calls = [match.summary for match in matches]
        fixed = [
            tensor
            for tensor, summary in summaries.items()
            if summary.layout.ratio > 1
            or calls.count(summary) > 1
            or (bits == 4 and is_on_levels(summary.by_step()))
        ]
        if not (found := equalised(draft.floats, self._survey, {*fixed, *kept}, bits)):
            return None
        changed = {
            summary: dataclasses.replace(
                summary, values=(summary.values.reshape(-1, len(divisors)) / divisors).ravel()
            )
            for tensor, divisors in found.divisors.items()
            if (summary := summaries.get(tensor))
        }
        now = [changed.get(summary, summary) for summary in draft.summaries]
        return Draft(found.floats, quantize(found.floats), now, (EQUALISED,), found.gains)

    def _clipped(
        self, draft: Draft, quantize: Callable[[FloatFile], bytes], kept: Sequence[int], bits: int
    ) -> Draft | None:
        if not (floats := clipped(draft.floats, self._survey, but=draft.gains)):
            return None
        refinements = (*draft.refinements, CLIPPED)
        return Draft(floats, quantize(floats), draft.summaries, refinements, draft.gains)

    def _error(self, graph: Graph) -> float:
        """The squared error over the variance, added up over the outputs."""
        tensors, total = _judged_tensors(graph), 0.0
        found = list(probe(graph, tensors, self._samples.judged))
        for tensor, *expected in zip(tensors, *self._survey.expected, strict=True):
            pairs = [
                (as_real(graph, tensor, values[tensor]).ravel(), np.float64(theirs).ravel())
                for values, theirs in zip(found, expected, strict=True)
                if values[tensor].size == theirs.size  # Its size may depend on the data.
            ]
            if pairs:
                ours, theirs = map(np.concatenate, zip(*pairs, strict=True))
                total += np.square(ours - theirs).mean() / (theirs.var() or 1) if ours.size else 0
        return total


def _judged_tensors(graph: Graph) -> list[int]:
    tensors = []
    for tensor in graph.subgraph.outputs:
        while (producer := graph.producer_of(tensor)) and graph.name_of(producer) in _ENDINGS:
            tensor = producer.inputs[0]
        tensors.append(int(tensor))
    return tensors


def _operators_of(graph: Graph) -> list[str]:
    return sorted(map(graph.name_of, graph.operators))
