"""`export_tflite`: the steps in order."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import keras

from fsnet_lite.support.arguments import positive_int
from fsnet_lite.support.errors import FSNetWarning
from fsnet_lite.support.files import replacing
from fsnet_tf.detection import Suppression
from fsnet_tf.export import detector, interface, problems
from fsnet_tf.export.building import Builder
from fsnet_tf.export.checking import verification
from fsnet_tf.export.checking.culprits import Cause, find_cause, why_it_does_not_run
from fsnet_tf.export.conversion.scopes import Names, Scopes, names_chosen_by
from fsnet_tf.export.finishing import finish
from fsnet_tf.export.forms.storage import FORMS
from fsnet_tf.export.graph import Graph, set_metadata
from fsnet_tf.export.handover import handing_over
from fsnet_tf.export.naming import describe_file
from fsnet_tf.export.plan import Plan, plan_export
from fsnet_tf.export.result import ExportResult
from fsnet_tf.export.sampling import share_out
from fsnet_tf.export.serialize import serialize
from fsnet_tf.export.targets import blame, conformance, inputs
from fsnet_tf.export.wanted import IO_DTYPES, wanted_file
from fsnet_tf.lite import metadata
from fsnet_tf.networks.calibration import CALIBRATION_SAMPLES, read_calibration
from fsnet_tf.networks.described import description_of
from fsnet_tf.networks.model_checks import require_finite_weights
from fsnet_tf.networks.signature import input_specs

__all__ = ["FORMS", "IO_DTYPES", "export_tflite"]


def export_tflite(
    model: keras.Model,
    path: str | os.PathLike[str],
    calibration_data: Any,
    *,
    target: str | None = None,
    form: str | None = None,
    bits: int | None = None,
    io_dtype: str | None = None,
    keep_float: Names | None = None,
    calibration_samples: int = CALIBRATION_SAMPLES,
    postprocess: bool | Suppression | None = None,
    c_array: str | os.PathLike[str] | None = None,
    firmware: str | os.PathLike[str] | None = None,
    refine: bool = True,
    class_names: Sequence[str] | None = None,
    multi_label: bool | None = None,
    prefer: str = "balance",
    processor: str | None = None,
    on_step: Callable[[str], None] = lambda step: None,
) -> ExportResult:
    """Writes the model as an int8 TFLite file, and runs that file against Keras.

    An earlier file at `path` is replaced only when the new one has run.

    Args:
        model: any built model that TensorFlow's converter takes. It is left as it was.
        path: the file to write.
        calibration_data: typical inputs, scaled as the model takes them: an array, a
            `tf.data.Dataset`, an iterable of batches or a generator function, with or without
            labels.
        target: where the file will run: "android", "web", "micro", "micro-kernel", "ethos-u" or
            "delegate". It chooses the form, the types and the metadata, and the file is held to
            the operators that run there. By default it is the one that the model was trained
            for, if any.
        form: "factored" is small and fast on stock runtimes, and has fixed shapes. "compact"
            is the smallest at 8 bits, and is fast only with our delegate. "expanded" has a dense
            network's size and speed. "custom" is only for "micro-kernel", and always its default.
            Otherwise the default is "factored" for 4 bits, or else the target's, or else "compact".
        bits: 8, or 4 to pack the weights of a factored or custom file.
            By default it is 8, unless the model records that it was trained for 4.
        io_dtype: the type of the file's inputs and outputs: "float32", "int8" or "uint8". The
            default is the target's, or else "float32".
        keep_float: layers that stay float32, for values that int8 can't hold: a name, a regex to
            search for in the names, or a list of those. A warning suggests them when needed.
        calibration_samples: the most inputs to calibrate on.
        postprocess: by default a detector's file ends in `TFLite_Detection_PostProcess`, whose
            thresholds a `detection.Suppression` sets. For "android" and "web", a classifier's
            ends in a softmax. False leaves either out.
        c_array: for "micro" and "micro-kernel", a C or C++ file, such as "model.h", to write the
            model to as well.
        firmware: for those targets, a folder to write as well, with the model's array, the lines
            that run it, and any sources of ours that it needs.
        refine: whether to bring the file nearer to the model, by steps that need no labels, such
            as correcting each channel's mean. Each is kept only if it helps on inputs that it was
            not fitted on. False leaves the converter's ranges, and rounds to the nearest level.
        class_names: in the order of the model's outputs. By default they are those that the model
            records, or else those of a data set from `image_dataset_from_directory`.
        multi_label: whether a picture may have several classes. For "android" and "web" the file
            then ends in a sigmoid, and not a softmax. By default it is so if the model was
            compiled with a binary crossentropy.
        prefer: for a factored file, "speed", "size" or a "balance" of the two.
        processor: the kind that a factored file is to be fast on: "dot-product" for one with int8
            dot products, as recent phones have, or "plain". By default both count, or for "web"
            the plain one. Without a target, this and `prefer` ask for the factored form.
        on_step: called with a few words as each step begins, and every few seconds in a long one.

    Returns:
        The file's size and its difference from Keras. It prints as a sentence, followed for a
        target by the lines that load the file there.

    Raises:
        ValueError: if an argument is wrong, the converter does not take the model, or the target
            can't run one of its layers, which the message then names.
        TypeError: if `calibration_data` is none of the kinds above.
        OSError: if a file can't be written.

    >>> import numpy as np, tempfile
    >>> model = keras.Sequential([keras.Input((4,)), keras.layers.Dense(2)])
    >>> samples = np.random.default_rng(0).normal(size=(8, 4))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = export_tflite(model, f"{folder}/model.tflite", samples, target="micro")
    >>> result.form, result.io_dtype
    ('compact', 'int8')
    """
    require_finite_weights(model)
    positive_int(calibration_samples, "calibration_samples")
    if not isinstance(refine, bool):
        raise ValueError(f"`refine` must be True or False. Received: refine={refine!r}")
    if not isinstance(multi_label, bool | None):
        raise ValueError(
            f"`multi_label` must be True, False or None. Received: multi_label={multi_label!r}"
        )
    wanted = wanted_file(description_of(model), target, form, bits, io_dtype, prefer, processor)
    float_layers = names_chosen_by(keep_float, model)
    given = read_calibration(calibration_data, input_specs(model), calibration_samples)
    named = describe_file(model, class_names, calibration_data, given)
    plan = plan_export(model, given, wanted, postprocess, named.description, multi_label)
    notes = list(named.notes)
    _warn(problems.before(model, plan, given))
    network = detector.with_probabilities(model) if plan.detects else model

    with replacing(path) as draft, handing_over(plan, path, c_array, firmware) as hand_over:
        on_step("running Keras")
        samples = share_out(plan.calibration)
        reference = verification.run_keras(network, samples)
        outputs = reference.output_structure
        built = Builder(model, network, outputs, plan, samples, float_layers, on_step).build(refine)
        file, storage, floats = built.file, built.storage, built.plain.floats
        _warn(problems.of_unpacking(file, wanted))
        _hold_to_the_target(file, network, plan, floats.scopes)
        float_operators = problems.float_operators(Graph.all_of(file))
        is_named = interface.is_flat_dict(outputs)
        entry = metadata.encode(plan.form, is_named, plan.description, reference.output_names)
        set_metadata(file, entry)
        draft.write_bytes(serialize(file))
        on_step("checking the file")
        difference = _difference(draft, built.plain.converted, floats.scopes, reference)
        cause = Cause()
        if any(output.ruined_columns for output in difference.outputs):
            on_step("looking for the cause of an error")
            cause = find_cause(built, float_layers, reference, difference.outputs)
        content = finish(draft, model, plan, reference, storage.custom, notes.append)
        handover = hand_over(content, storage)

    notes += problems.of_the_speed(storage.layers, wanted)
    result = ExportResult(
        path=Path(path),
        form=plan.form,
        bytes=len(content),
        gathered_layers=storage.gathered,
        float_operators=float_operators,
        **vars(difference),
        bits=wanted.bits,
        layers=storage.layers,
        advice=problems.advice(storage, wanted),
        target=wanted.target_name,
        io_dtype=plan.io_dtype,
        refinements=built.refinements,
        notes=tuple(notes),
        **vars(handover),
    )
    _warn(problems.after(result, built, floats.kept_with(float_layers), cause))
    return result


def _difference(
    draft: Path, converted: bytes, scopes: Scopes, reference: verification.Reference
) -> verification.Difference:
    try:
        return verification.compare(draft, reference)
    except verification.DoesNotRunError as error:
        raise ValueError(why_it_does_not_run(converted, scopes, reference) or error) from error


def _hold_to_the_target(file: Any, network: keras.Model, plan: Plan, scopes: Scopes) -> None:
    if plan.wanted.target or plan.io_dtype == "int8":
        inputs.retype_integers(Graph.all_of(file)[0], plan.io_dtype)
    if plan.wanted.target is None:
        return
    faults = conformance.conform(file, plan.wanted.target.runtime)
    if plan.form == "compact" and plan.wanted.for_npu:  # Asked for, and warned of.
        faults = [fault for fault in faults if not conformance.builds_a_kernel(fault)]
    if faults:
        raise ValueError(
            f"The target {plan.wanted.target.name!r} can't run '{network.name}'. "
            f"{plan.wanted.target.runtime.name} has, for the layer\n"
            f"{blame.explain(faults, network, scopes)}\n"
            "Replace such a layer, move its work out of the model, or choose another target."
        )


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, FSNetWarning, stacklevel=3)
