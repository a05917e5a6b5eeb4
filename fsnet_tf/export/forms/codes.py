"""Chooses each layer's codes, whatever form will hold them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fsnet_tf.export.counting import counting
from fsnet_tf.export.forms.factored.convolution import evenly_spaced
from fsnet_tf.export.forms.layer_inputs import LayerInputs, collect_inputs
from fsnet_tf.export.forms.matching import Match, Summary
from fsnet_tf.export.forms.stored_layer import StoredLayer
from fsnet_tf.export.sampling import Samples
from fsnet_tf.networks.quantization import symmetric_codes
from fsnet_tf.summary.error_passing import best_steps, round_filters, round_summary
from fsnet_tf.summary.four_bits import four_bit_codes, is_on_levels

# A layer's error is the root mean square of that in its outputs, over how much those vary. Nearest
# rounding gives normal weights 0.11, and passing errors on about half of that.
_RUINOUS_ERROR, _HARMLESS_ERROR = 0.2, 0.02
# A layer also keeps 8 bits if it has this many times more of the network's squared error than of
# the bytes that 4 bits save. Those layers can't have more than one such part of these bytes.
_ERROR_FOR_A_BYTE = 6


@dataclass(frozen=True)
class Codes:
    """Filter `i` is `steps[i]` times its part of `values`, which are in the summary's order.

    Attributes:
        steps: one for each filter, or one for all.
        is_exact: whether the layer's weights had 4 bits already, as after tuning.
        passes_errors: whether they were rounded so, and not each to the nearest level.
        error: that of 4 bits in the layer's outputs on unseen samples, if it was measured.
    """

    values: np.ndarray
    steps: np.ndarray
    bits: int
    is_exact: bool = False
    passes_errors: bool = False
    error: float | None = None

    def filters_of(self, summary: Summary) -> np.ndarray:
        return summary.layout.read_filters(self.values) * self.steps[:, None]

    def explain(self, layer: StoredLayer) -> StoredLayer:
        """Gives a layer that could have had 4 bits the reason that it has 8."""
        if self.bits == 4 or self.error is None:
            return layer
        return replace(layer, reason=f"it keeps 8 bits, as 4 put its outputs {self.error:.0%} off")


@dataclass(frozen=True)
class Rounding:
    """How codes are chosen.

    Attributes:
        refines: whether 4-bit codes are fitted to the samples, and a layer may keep 8 bits.
            That needs unseen samples.
        spare_bytes: the most that such layers may add to the file, if it has a budget.
    """

    samples: Samples
    refines: bool
    spare_bytes: int | None
    on_step: Callable[[str], None]

    def codes_for(
        self, matches: Sequence[Match], savings: Mapping[Summary, int]
    ) -> dict[Summary, Codes]:
        """`savings` has the layers that are to get 4 bits, and the bytes that this saves."""
        codes = {summary: nearest_codes(summary, 4) for summary in savings}
        inexact = [
            match
            for match in matches
            if match.summary in codes
            and not codes[match.summary].is_exact
            and match.graph.subgraph is match.graph.model.subgraphs[0]
        ]
        if self.refines:
            total = len(self.samples.every.samples)
            reading = counting(self.on_step, "reading each layer's inputs", total)
            inputs = collect_inputs(inexact, self.samples, reading)
            rounding = counting(self.on_step, "rounding to 4 bits", len(inputs))
            for number, summary in enumerate(list(inputs)):
                rounding(number)
                codes[summary] = _fitted(summary, codes[summary], inputs.pop(summary))
            for summary in _keeping_eight_bits(codes, savings, self.spare_bytes):
                codes[summary] = replace(nearest_codes(summary, 8), error=codes[summary].error)
        others = dict.fromkeys(match.summary for match in matches if match.summary not in codes)
        return codes | {summary: nearest_codes(summary, 8) for summary in others}


def nearest_codes(summary: Summary, bits: int) -> Codes:
    rows = summary.by_step()
    if bits == 4:
        values, steps = four_bit_codes(rows)
        return Codes(values.ravel(), steps, 4, is_exact=is_on_levels(rows, steps))
    values, steps = map(np.array, zip(*map(symmetric_codes, rows), strict=True))
    return Codes(values.ravel().astype(np.int8), steps, 8)


def _fitted(summary: Summary, nearest: Codes, inputs: LayerInputs) -> Codes:
    """Returns the nearest codes if they are the better ones on the unseen samples."""
    layout, groups = summary.layout, inputs.moments()
    filters = layout.read_filters(summary.values)
    by_group = np.split(filters, len(groups))
    if layout.ratio == 1:
        values = np.concatenate(list(map(round_filters, by_group, groups))).ravel()
    elif spaced := evenly_spaced(layout):
        pooled = [np.sum(blocks, axis=0) for blocks in zip(*groups, strict=True)]
        values = round_summary(np.roll(summary.values, -spaced[1]), spaced[0], pooled)
        values = np.roll(values, spaced[1])
    else:
        values = nearest.values
    codes_by_group = np.split(layout.read_filters(values), len(groups))
    steps = np.concatenate(list(map(best_steps, by_group, codes_by_group, groups)))

    gains = inputs.calls[0].gains[:, None]
    power = inputs.unseen_power(gains * filters)

    def measured(codes: Codes) -> Codes:
        error = inputs.unseen_power(gains * (filters - codes.filters_of(summary)))
        return replace(codes, error=(error / power) ** 0.5 if power else 0.0)

    fitted = Codes(values, steps, 4, passes_errors=True)
    return min(map(measured, (nearest, fitted)), key=lambda codes: codes.error or 0)


def _keeping_eight_bits(
    codes: Mapping[Summary, Codes], savings: Mapping[Summary, int], spare_bytes: int | None
) -> Collection[Summary]:
    errors = {summary: some.error for summary, some in codes.items() if some.error}
    costs = {summary: max(saved, 1) for summary, saved in savings.items()}
    usual = sum(error**2 for error in errors.values()) / sum(costs.values()) if errors else 0
    kept, spent = [], 0.0
    for summary in sorted(errors, key=lambda summary: costs[summary] / errors[summary] ** 2):
        error, cost = errors[summary], costs[summary]
        is_cheap = error > _HARMLESS_ERROR and error**2 / cost > _ERROR_FOR_A_BYTE * usual
        # The bytes are estimates, and a budget must hold.
        most = 1.1 * cost + 1024
        if (is_cheap or error > _RUINOUS_ERROR) and (
            spare_bytes is None or spent + most <= spare_bytes
        ):
            kept.append(summary)
            spent += most
    return kept
