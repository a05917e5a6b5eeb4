"""`fsnet bench`"""

import argparse
from typing import Any

from fsnet_tf.benchmark import run_suite
from fsnet_tf.progress import Progress
from fsnet_tf.tables import format_table


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    runs = [
        run_suite(arguments.suite, threads, arguments.isa, arguments.rounds, progress)
        for threads in arguments.threads
    ]
    return runs, "\n\n".join(map(_describe, runs))


def _describe(run: dict[str, Any]) -> str:
    rows = [*run["rows"], {"case": "geometric mean", **run["geometric_means"]}]
    columns = list(rows[0])
    table = format_table(
        [column.replace("_", " ") for column in columns],
        [[row.get(column) for column in columns] for row in rows],
    )
    return f"{run['title']}\nThreads: {run['threads']}. Kernel: {run['kernel']}.\n\n{table}"
