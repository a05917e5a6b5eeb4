"""Turns a Keras model into an unpacked int8 file, with its layers in their form."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import keras
from ai_edge_litert import schema_py_generated as schema

from fsnet_tf.export import interface
from fsnet_tf.export.checking.verification import refuse_dead_sums
from fsnet_tf.export.conversion.float_file import FloatFile, in_order
from fsnet_tf.export.conversion.stock_converter import Conversion
from fsnet_tf.export.counting import counting
from fsnet_tf.export.editing import drop_unused_codes
from fsnet_tf.export.forms.codes import Rounding
from fsnet_tf.export.forms.matching import summaries_of
from fsnet_tf.export.forms.storage import Storage, store_layers
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.plan import Plan
from fsnet_tf.export.refining.trials import CORRECTED, PASSED_ERRORS, Draft, Refiner
from fsnet_tf.export.sampling import Samples
from fsnet_tf.export.serialize import serialize
from fsnet_tf.export.targets.rewrites import in_int8
from fsnet_tf.networks.calibration import Calibration
from fsnet_tf.networks.spare_bytes import spare_bytes_of


@dataclass(frozen=True)
class Built:
    """The file, and what explains its faults.

    Attributes:
        plain: the float file as the converter made it, and the quantizer's int8 file of that.
        at_eight_bits: makes a file that is refined as this one is, but has plain 8-bit kernels.
        why_unrefined: the runtime's error, if the refinements were wanted and could not run.
    """

    file: Any
    storage: Storage
    refinements: tuple[str, ...]
    plain: Draft
    at_eight_bits: Callable[[], bytes]
    why_unrefined: str | None = None


@dataclass(frozen=True)
class Builder:
    """`network` is the model with a detector's ending, and `outputs` are nested as its own."""

    model: keras.Model
    network: keras.Model
    outputs: Any
    plan: Plan
    samples: Samples
    float_layers: frozenset[str]
    on_step: Callable[[str], None]

    def build(self, refine: bool) -> Built:
        self.on_step("converting")
        conversion = Conversion(self.network, self.samples.every.specs)
        if not (refine and self.samples.unseen.samples):
            return self._build(self._calibrated(conversion, self.samples.every), None)
        first = replace(self.samples.every, samples=self.samples.every.samples[:1])
        # The refiner calibrates the main graph, faster than the converter. It sees into no loop.
        floats = self._calibrated(conversion, first)
        if len(floats.graph.model.subgraphs) > 1:
            floats = self._calibrated(conversion, self.samples.every)
        try:
            return self._build(floats, Refiner(floats, self.samples, self.on_step))
        except RuntimeError as error:
            built = self._build(self._calibrated(conversion, self.samples.every), None)
            return replace(built, why_unrefined=str(error).strip())

    def _calibrated(self, conversion: Conversion, calibration: Calibration) -> FloatFile:
        count = len(calibration.samples)
        on_count = counting(self.on_step if count > 1 else lambda step: None, "calibrating", count)
        return FloatFile(conversion, conversion.to_calibrated(calibration, on_count))

    def _quantize(self, floats: FloatFile) -> bytes:
        converted = floats.to_int8(self.plan.io_dtype, self.float_layers)
        refuse_dead_sums(Graph.all_of(schema.ModelT.InitFromPackedBuf(converted, 0)))
        return converted

    def _build(self, floats: FloatFile, refiner: Refiner | None) -> Built:
        plan, bits = self.plan, self.plan.wanted.bits
        summaries = summaries_of(self.model, with_plain_layers=plan.form in ("factored", "custom"))
        draft = plain = Draft(floats, self._quantize(floats), summaries)
        if refiner:
            kept = floats.made_by(self.float_layers)
            draft = refiner.best_draft(plain, self._quantize, kept, bits)
        graph = in_order(draft.converted)
        means = refiner.means_for(graph, draft) if refiner else {}
        self._set_interface(graph.model, draft.converted)

        self.on_step("rewriting the FS layers")
        rounding = Rounding(self.samples, bool(refiner), spare_bytes_of(self.model), self.on_step)
        storage, gather = store_layers(
            graph.model, draft.summaries, plan.form, bits, rounding, plan.wanted.goal
        )
        refinements = (*draft.refinements, *[PASSED_ERRORS] * storage.passes_errors)
        if refiner and refiner.correct_means(graph, means):
            refinements += (CORRECTED,)
        gather()

        def at_eight_bits() -> bytes:
            other = in_order(draft.converted)
            if refiner:
                refiner.correct_means(other, means)
            return serialize(other.model)

        return Built(graph.model, storage, refinements, plain, at_eight_bits)

    def _set_interface(self, file: Any, converted: bytes) -> None:
        calibration = self.samples.every
        names = interface.names_of(calibration.specs, "input")
        interface.set_order_and_names(file, names, interface.names_of(self.outputs, "output"))
        interface.set_default_sizes(file, converted, calibration)
        _multiply_for_squares(file)


def _multiply_for_squares(file: Any) -> None:
    """The converter leaves SQUARE in float32, as in `LayerNormalization`."""
    squares = [
        (g, op) for g in Graph.all_of(file) for op in g.operators if g.name_of(op) == "SQUARE"
    ]
    if sum(in_int8.rewrite(*square) for square in squares):
        drop_unused_codes(file)
