"""What an export warns of, and what it advises."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import keras
from ai_edge_litert import schema_py_generated as schema

from fsnet_tf.export.building import Built
from fsnet_tf.export.checking.culprits import Cause
from fsnet_tf.export.checking.spread import OutputError
from fsnet_tf.export.conversion.float_file import KeptFloat
from fsnet_tf.export.forms.factored.processors import PROCESSORS
from fsnet_tf.export.forms.fixed_shapes import has_free_sizes
from fsnet_tf.export.forms.storage import Storage
from fsnet_tf.export.forms.stored_layer import StoredLayer, speedups_of
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.plan import Plan
from fsnet_tf.export.result import ExportResult
from fsnet_tf.export.targets.rewrites import unpacking
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.layers import DFSConv2D
from fsnet_tf.networks.calibration import Calibration
from fsnet_tf.networks.structure import walk
from fsnet_tf.support.shell import command_line

# Sound int8 files of trained networks differ from Keras by a few percent.
_WORRYING_DIFFERENCE = 0.15
# The estimates of time are off by about this much.
_CLEARLY_SLOWER = 0.9
_MUCH_SLOWER = 2
_MOST_LISTED = 8
_TUNE = "Tune the model with `quantization_aware`, or use bits=8."
_UNTUNED = f"The likely cause is rounding to 4 bits without tuning. {_TUNE}"


def before(model: keras.Model, plan: Plan, given: Calibration) -> Iterator[str]:
    """Yields the warnings that are known before the conversion."""
    if given.all_the_same():
        yield "All calibration images are the same, so the int8 ranges will not suit others."
    layers = [x for x in walk(model) if isinstance(x, DFSConv2D) and x.built and not x.rounded]
    if layers and plan.form != "expanded":
        yield (
            f"{len(layers)} DFS layers, such as '{layers[0].name}', have filters between whole "
            "places, so they are stored whole. For a compact file, first run `fsnet round` or "
            '`round_locations`. Otherwise use form="expanded".'
        )
    kept = plan.calibration
    if has_free_sizes(given) and not has_free_sizes(kept):
        shapes = ", ".join(str(array.shape) for array in kept.samples[0])
        yield (
            f"The model takes inputs of any size, but this file takes only {shapes}, the size of "
            f"{len(kept.samples)} of the {len(given.samples)} calibration inputs. For another "
            'size, calibrate on that. For any size, use form="compact" or "expanded"'
            + (', and target="delegate".' if plan.wanted.target else ".")
        )
    yield from _of_the_target(plan)


def _of_the_target(plan: Plan) -> Iterator[str]:
    if plan.wanted.for_apps and plan.io_dtype == "int8":
        yield "MediaPipe and LiteRT.js take no int8 input. For those, leave out `io_dtype`."
    if plan.wanted.for_npu and plan.form == "compact":
        yield "Vela can't put a compact file's FS layers on the NPU. For that, leave out `form`."
    if plan.wanted.for_apps and plan.pixels and plan.pixels.is_a_guess:
        black, white = plan.pixels.range
        yield (
            f"The model does not say how it takes pictures, so black is taken as {black:.3g} and "
            f"white as {white:.3g}, the extremes of the calibration data. State the range with "
            "`fs.describe`, and put any other preprocessing inside the model."
        )


def after(result: ExportResult, built: Built, kept: KeptFloat, cause: Cause) -> Iterator[str]:
    """Yields the warnings about the finished file."""
    storage = built.storage
    difference = max(result.relative_difference, result.unseen_difference or 0)
    if built.why_unrefined:
        yield (
            f"'{result.path}' is not refined, since the runtime failed on a part of the model: "
            f"{built.why_unrefined:.200}. Pass refine=False to skip the attempt."
        )
    if missed := [name for name in storage.missed if name not in kept.affected]:
        names = ", ".join(missed)
        yield f"The converter altered these FS layers, so they are stored whole: {names}."
    if unasked := [kind for kind in result.float_operators if kind not in kept.operators]:
        names = ", ".join(unasked)
        yield f"'{result.path}' is not fully int8. These operators stay float: {names}."
    if ruined := [output for output in result.outputs if output.ruined_columns]:
        losses = " ".join(map(_loss_of, ruined))
        cure = _cure(result, storage, kept, cause)
        yield f"'{result.path}' disagrees with Keras. {losses} {cure}"
    elif not difference <= _WORRYING_DIFFERENCE:
        hint = (
            _UNTUNED
            if storage.untuned
            else "Look for outliers in the calibration data, and check that it is scaled as the "
            "model expects."
        )
        yield (
            f"'{result.path}' disagrees with Keras: its outputs differ by {difference:.0%}. {hint}"
        )


def of_unpacking(file: Any, wanted: WantedFile) -> Iterator[str]:
    if wanted.goal.unpacks and (times := unpacking.slowdown(Graph.all_of(file)[0])) > _MUCH_SLOWER:
        yield (
            f"In a browser, expect this file's products to take about {times:.1f} times as long "
            "as at 8 bits, since its weights meet few pixels and must be unpacked in every run. "
            "Use bits=8 (--bits 8), unless the download matters more than the speed."
        )


def of_the_speed(layers: Sequence[StoredLayer], wanted: WantedFile) -> Iterator[str]:
    """Yields notes on where the file is slow."""
    if wanted.limit and any(layer.bits == 4 for layer in layers):
        yield wanted.limit
    if wanted.has_arena or wanted.for_npu:  # The estimates are XNNPACK's.
        return
    speedups = dict(zip(PROCESSORS, speedups_of(layers), strict=False))
    slowest = min(wanted.goal.processors, key=lambda kind: speedups.get(kind, 1))
    if speedups.get(slowest, 1) < _CLEARLY_SLOWER:
        place = "with" if slowest == "dot-product" else "without"
        yield (
            f"On a processor {place} int8 dot products, this file is likely to be slower than a "
            f"dense one: about {speedups[slowest]:.1f} times the speed. A larger and faster one "
            f'comes from prefer="speed", processor="{slowest}" '
            f"(--prefer speed --processor {slowest})."
        )


def _loss_of(output: OutputError) -> str:
    columns = ", ".join(map(str, output.ruined_columns[:_MOST_LISTED]))
    columns += ", ..." * (len(output.ruined_columns) > _MOST_LISTED)
    place = f"column{'s' * (len(output.ruined_columns) > 1)} {columns} of "
    return (
        f"In {place * (len(output.column_errors) > 1)}the output '{output.name}', the error is up "
        f"to {output.worst:.0%} of how much Keras's values vary."
    )


def _cure(result: ExportResult, storage: Storage, kept: KeptFloat, cause: Cause) -> str:
    has_integers, culprits = result.io_dtype != "float32", cause.layers
    if cause.at_eight_bits is not None:
        return (
            f"The cause is the 4-bit weights: with 8 bits it is {cause.at_eight_bits:.0%}. {_TUNE}"
        )
    if culprits is None:
        return "A float32 file differs as much, so the converter changes what the model computes."
    if not culprits:
        if storage.untuned:
            return _UNTUNED
        if has_integers:
            return (
                f'Its {result.io_dtype} inputs or outputs are too coarse: use io_dtype="float32".'
            )
        return "The shared weights are rounded too coarsely for it: try `keep_float` on FS layers."
    if len(culprits) > _MOST_LISTED:
        return (
            f"The error builds up over {len(culprits)} layers, from '{culprits[0]}' to "
            f"'{culprits[-1]}'. Check that the model is trained, and that the calibration data is "
            "typical of its inputs. `keep_float` can keep layers in float32."
        )
    names = [*sorted(kept.layers), *culprits]
    return (
        f"The error arises in the layer '{culprits[0]}', whose values 256 levels can't hold. "
        f"It goes away with keep_float={json.dumps(names, ensure_ascii=False)} "
        f"(--keep-float {command_line(names)})"
        + (' and io_dtype="float32".' if has_integers else ".")
    )


def advice(storage: Storage, wanted: WantedFile) -> str | None:
    if wanted.note:
        return wanted.note
    if storage.untuned:
        return (
            f"{len(storage.untuned)} layers were rounded to 4 bits without tuning. If that costs "
            "too much accuracy, see `quantization_aware`, or `fsnet train --bits 4`."
        )
    if storage.gathered and not storage.layers and not (wanted.asked_form or wanted.target):
        return (
            'This form is fast only with our delegate. form="factored" (--form factored) is '
            "fast on stock runtimes, and nearly as small."
        )
    return None


def float_operators(graphs: Sequence[Graph]) -> tuple[str, ...]:
    names = {
        graph.name_of(operator)
        for graph in graphs
        for operator in graph.operators
        if any(
            i >= 0 and graph.tensors[i].type == schema.TensorType.FLOAT32 for i in operator.inputs
        )
    }
    return tuple(sorted(names - {"QUANTIZE"}))
