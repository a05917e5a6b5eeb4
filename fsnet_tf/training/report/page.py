"""Puts the report together, as one file that loads nothing and runs nothing."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import keras

from fsnet_lite.support.files import replacing
from fsnet_tf.evaluation.classifiers import Answers
from fsnet_tf.evaluation.detectors import Sightings
from fsnet_tf.support.uncertainty import caution
from fsnet_tf.training.finishing.outcome import Outcome, file_facts, kind_of, metric_name
from fsnet_tf.training.report.charts import curves_section
from fsnet_tf.training.report.classes import classes_section
from fsnet_tf.training.report.classifier import classifier_sections
from fsnet_tf.training.report.detector import detector_sections
from fsnet_tf.training.report.findings import Findings
from fsnet_tf.training.report.markup import Html, counted, name_of, remark, tag
from fsnet_tf.training.report.style import STYLE

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_report(
    path: Path,
    model: keras.Model,
    history: Sequence[Mapping[str, Any]],
    findings: Findings,
    outcome: Outcome,
) -> None:
    """`findings` are of the outcome's file, or of the Keras model if there is no file."""
    details, split = findings.details, findings.split
    title = f"{model.name} on {Path(split.source).name or split.source}"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        Html('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        tag("title", title),
        tag("style", Html(STYLE)),
    )
    body = tag(
        "body",
        tag("h1", title),
        _summary(model, history, findings, outcome),
        curves_section(history, findings.metric, len(split)),
        classes_section(findings),
        classifier_sections(details, split)
        if isinstance(details, Answers)
        else detector_sections(details, split),
    )
    with replacing(path) as draft:
        page = f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"
        draft.write_text(page, "utf-8", "backslashreplace")  # A file's name need not be UTF-8.


def _summary(
    model: keras.Model, history: Sequence[Mapping[str, Any]], findings: Findings, outcome: Outcome
) -> list[Html]:
    metric, pictures, file = findings.metric, len(findings.split), outcome.file
    facts: dict[str, Any] = {
        metric_name(metric): [
            tag("strong", f"{findings.figure:.1%}"),
            f" on {counted(pictures, 'validation picture')} (95% interval: {findings.interval})",
        ]
    }
    if isinstance(findings.details, Sightings):
        scores = findings.details.metric.result()
        facts[metric_name(metric)].append(", by Pascal VOC's rules at an IoU of 0.5")
        facts["AP50-95"] = (
            f"{scores.ap50_95:.1%} by COCO's rules, as the mean over IoUs from 0.5 to 0.95. "
            f"AP50 is {scores.ap50:.1%}, and AP75 {scores.ap75:.1%}."
        )
    if file:
        facts["before export"] = f"{history[-1][f'val_{metric}']:.1%} on the same pictures"
        facts |= {"file": [name_of(file.path.name), f": {kind_of(file)}"], **file_facts(file)}
    failure = outcome.export_error and f"There is no TFLite file. {outcome.export_error}"
    cautions = [caution(pictures, "validation", findings.interval), failure, *outcome.warnings]
    method = "Wilson's method" if metric == "accuracy" else "a bootstrap over the pictures"
    return [
        remark(
            f"{model.count_params():,} parameters, trained for {counted(len(history), 'epoch')}"
        ),
        tag("dl", [[tag("dt", name), tag("dd", words)] for name, words in facts.items()]),
        *(tag("p", words, class_="caution") for words in cautions if words),
        remark(
            f"The figures are those of the {'TFLite file' if file else 'Keras model'}. An interval "
            "says where a figure is likely to lie on many more pictures like these, by "
            f"{method}. If you chose settings by the validation pictures, they flatter the model: ",
            tag("code", "fsnet evaluate"),
            " measures it on the test pictures.",
        ),
    ]
