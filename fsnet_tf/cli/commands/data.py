"""`fsnet data`"""

import argparse
from typing import Any

from fsnet_lite.support.progress import Progress
from fsnet_lite.support.tables import format_table
from fsnet_tf.data.survey import survey

_MOST_PROBLEMS_SHOWN = 50


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    facts = survey(arguments.source, progress, arguments.sheet)
    splits, problems = facts["splits"], facts["problems"]
    sizes = format_table(
        ["split", "pictures", "smallest", "largest"],
        [
            [name, split["pictures"], _size(split["smallest"]), _size(split["largest"])]
            for name, split in splits.items()
        ],
    )
    counts = format_table(
        ["class", *splits],
        [
            [name, *(split["counts"][name] for split in splits.values())]
            for name in facts["classes"]
        ],
    )
    lines = [f"- {problem}" for problem in problems[:_MOST_PROBLEMS_SHOWN]]
    if len(problems) > len(lines):
        lines.append(f"- and {len(problems) - len(lines):,} more, which --json lists")
    verdict = "\n".join(["Problems:", *lines]) if problems else "No problems."
    layout = f"{facts['source']}: {facts['kind']}"
    if facts["evidence"]:
        layout += f"\nRecognised by {facts['evidence']}."
    wrote = [f"Wrote {facts['sheet']}.", facts["legend"]] if "sheet" in facts else []
    return facts, "\n\n".join(filter(None, [layout, sizes, counts, verdict, *wrote]))


def _size(shape: list[int] | None) -> str:
    return f"{shape[1]}x{shape[0]}" if shape else ""
